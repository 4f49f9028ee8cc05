#include "compiler/data/read/sparse_table.hpp"

#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/memory.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/core.h>
#include <functional>
#include <limits>
#include <memory>
#include <span>
#include <utility>

namespace dcmc::data {
namespace {

template <typename Entry>
std::span<const Entry> part_of(const std::vector<Entry>& entries, const CompressedColumns& matrix, std::size_t column) {
    return std::span(entries).subspan(matrix.starts[column], matrix.starts[column + 1] - matrix.starts[column]);
}

void check_matrix(const Table& table, const std::vector<std::string>& names, const CompressedColumns& matrix) {
    if (matrix.rows < 0 || matrix.rows > std::numeric_limits<std::int32_t>::max() ||
        (!table.columns.empty() && matrix.rows != table.rows())) {
        fail_in(table.name, 0,
                fmt::format("the sparse matrix has {} rows, and the other columns have {}", matrix.rows, table.rows()));
    }
    if (matrix.starts.size() != names.size() + 1 || matrix.starts[0] != 0 || !std::ranges::is_sorted(matrix.starts) ||
        matrix.starts.back() != std::ssize(matrix.values) || matrix.values.size() != matrix.row_indices.size()) {
        fail_in(table.name, 0,
                fmt::format("a sparse matrix of {} columns needs {} starts, which rise from 0 to the number of its "
                            "values and of its row indices",
                            names.size(), names.size() + 1));
    }
    for (std::size_t c = 0; c < names.size(); ++c) {
        const std::span rows = part_of(matrix.row_indices, matrix, c);
        if (!rows.empty() && (rows.front() < 0 || rows.back() >= matrix.rows ||
                              std::ranges::adjacent_find(rows, std::greater_equal()) != rows.end())) {
            fail_in(table.name, 0,
                    fmt::format("the row indices of the sparse column '{}' do not rise from 0 to at most {}",
                                grammar::printable(names[c]), matrix.rows - 1),
                    "sort them, and sum the entries that share a place");
        }
    }
}

/// For each column, whether it is mostly filled, or has a cell that is no finite number and so needs a word.
std::vector<bool> columns_to_write_out(const CompressedColumns& matrix) {
    std::vector<bool> is_dense(matrix.starts.size() - 1);
    for (std::size_t c = 0; c < is_dense.size(); ++c) {
        const std::span values = part_of(matrix.values, matrix, c);
        is_dense[c] = is_better_dense(std::ssize(values), matrix.rows) ||
                      !std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
    }
    return is_dense;
}

std::vector<double> in_full(const CompressedColumns& matrix, std::size_t column) {
    std::vector<double> values(matrix.rows);
    for (std::int64_t k = matrix.starts[column]; k < matrix.starts[column + 1]; ++k) {
        values[matrix.row_indices[k]] = matrix.values[k];
    }
    return values;
}

/// Removes the entries of the dense columns, and stored zeros.
void keep_sparse_entries(CompressedColumns& matrix, const std::vector<bool>& is_dense) {
    std::int64_t kept = 0;
    for (std::size_t c = 0; c < is_dense.size(); ++c) {
        for (std::int64_t k = std::exchange(matrix.starts[c], kept); k < matrix.starts[c + 1] && !is_dense[c]; ++k) {
            matrix.row_indices[kept] = matrix.row_indices[k];
            matrix.values[kept] = matrix.values[k];
            kept += matrix.values[kept] != 0 ? 1 : 0;
        }
    }
    matrix.starts.back() = kept;
    matrix.row_indices.resize(kept);
    matrix.values.resize(kept);
    matrix.row_indices.shrink_to_fit();
    matrix.values.shrink_to_fit();
}

void require_memory_for_cells(const Table& table, Index rows, Index columns, std::string_view remedy) {
    require_memory(sizeof(double) * static_cast<double>(rows) * static_cast<double>(columns), table.name,
                   fmt::format("holding {} rows of {} columns in full", rows, columns), remedy);
}

} // namespace

void write_out_in_full(Table& table) {
    require_memory_for_cells(table, table.rows(), std::ssize(table.columns), "set ReadOptions::keeps_sparse");
    for (TableColumn& column : table.columns) {
        if (column.numbers == nullptr) {
            column.numbers = std::make_shared<const std::vector<double>>(in_full(*column.matrix, column.matrix_column));
            column.matrix = nullptr;
        }
    }
}

} // namespace dcmc::data

namespace dcmc {

double TableColumn::search_matrix(std::ptrdiff_t row) const {
    const std::span stored = data::part_of(matrix->row_indices, *matrix, matrix_column);
    const auto found = std::ranges::lower_bound(stored, row);
    return found != stored.end() && *found == row
               ? data::part_of(matrix->values, *matrix, matrix_column)[found - stored.begin()]
               : 0;
}

Table& Table::add_sparse(std::vector<std::string> names, CompressedColumns matrix) {
    data::check_matrix(*this, names, matrix);
    const std::vector<bool> is_dense = data::columns_to_write_out(matrix);
    data::require_memory_for_cells(*this, matrix.rows, std::count(is_dense.begin(), is_dense.end(), true),
                                   "only a column that is mostly 0, with no missing value, stays sparse");
    const auto shared = std::make_shared<CompressedColumns>(std::move(matrix));
    columns.reserve(columns.size() + names.size());
    for (std::size_t c = 0; c < names.size(); ++c) {
        if (is_dense[c]) {
            add(std::move(names[c]), data::in_full(*shared, c));
        } else {
            columns.push_back(
                {.name = std::move(names[c]), .matrix = shared, .matrix_column = static_cast<std::ptrdiff_t>(c)});
        }
    }
    data::keep_sparse_entries(*shared, is_dense);
    return *this;
}

} // namespace dcmc
