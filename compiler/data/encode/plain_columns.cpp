#include "compiler/data/encode/plain_columns.hpp"

#include "compiler/data/encode/levels.hpp"
#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/sparse_table.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <fmt/core.h>
#include <numeric>

namespace dcmc::data {
namespace {

using runtime::DataColumn;

/// A table with fewer encoded cells stays in a core's cache, where zeros cost next to nothing. All its columns are
/// dense, so that its fit does not depend on the format that it came in.
constexpr Index least_sparse_cells = 20'000;

/// The indicators of one column share these.
struct IndicatorStore {
    /// Level after level.
    std::vector<std::int32_t> rows;
    /// As many as the commonest level needs.
    std::vector<double> ones;
};

} // namespace

PlainColumns::PlainColumns(const Table& table, const Rows& rows, Index width, bool allows_new_levels)
    : table_(table), rows_(rows), has_all_rows_(std::ssize(rows) == table.rows()),
      is_small_(std::ssize(rows) * width < least_sparse_cells), allows_new_levels_(allows_new_levels) {}

DataColumn PlainColumns::numbers(const ColumnEncoding& use) {
    if (use.position < 0) {
        return {};
    }
    if (use.is_date) {
        return {std::make_shared<const std::vector<double>>(days_in(table_, use.position, rows_))};
    }
    const TableColumn& column = table_.columns[use.position];
    if (column.numbers == nullptr) {
        if (!has_all_rows_ && !selector_) {
            selector_.emplace(rows_, table_.rows());
        }
        return {.sparse = selector_ ? selector_->select(nonzeros_of(column)) : nonzeros_of(column)};
    }
    for (Index r = 0; r < std::ssize(rows_) && !column.codes.empty(); ++r) {
        if (!is_numeric_cell(column, rows_[r])) {
            fail_at(table_, rows_[r], use.position,
                    fmt::format("'{}' is not a number, as this column was in training",
                                grammar::printable(text_of(column, rows_[r]))),
                    "");
        }
    }
    return {has_all_rows_ ? column.numbers : runtime::select_rows(column.numbers, rows_)};
}

/// A counting sort of the rows by their level.
void PlainColumns::append_indicators(const ColumnEncoding& use, std::vector<DataColumn>& columns) const {
    const std::vector<std::int32_t> levels = levels_in(use, table_, rows_, allows_new_levels_);
    std::vector<std::size_t> counts(use.levels.size());
    for (const std::int32_t level : levels) {
        ++counts[level];
    }
    const auto store = std::make_shared<IndicatorStore>();
    store->rows.resize(levels.size());
    store->ones.assign(std::ranges::max(counts), 1);
    std::vector<std::size_t> next(counts.size());
    std::exclusive_scan(counts.begin(), counts.end(), next.begin(), std::size_t{0});
    for (std::size_t level = 1; level < counts.size(); ++level) {
        columns.push_back({.sparse = {std::span(store->rows).subspan(next[level], counts[level]),
                                      std::span(store->ones).first(counts[level]), 0, store}});
    }
    for (std::int32_t r = 0; r < std::ssize(levels); ++r) {
        store->rows[next[levels[r]]++] = r;
    }
}

void PlainColumns::append(const VariableEncoding& variable, const ColumnEncoding& use,
                          std::vector<DataColumn>& columns) {
    const Index rows = std::ssize(rows_);
    const std::size_t first = columns.size();
    if (use.levels.empty()) {
        columns.push_back(numbers(use));
    } else if (variable.is_label()) {
        const std::vector<std::int32_t> levels = levels_in(use, table_, rows_, allows_new_levels_);
        const bool is_sign = variable.coding == VariableEncoding::Coding::Sign;
        columns.push_back({column_from(rows, [&](Index r) { return is_sign ? 2 * levels[r] - 1 : levels[r] + 1; })});
    } else {
        append_indicators(use, columns);
    }
    const bool may_be_sparse = !is_small_ && variable.role == VariableEncoding::Role::Features;
    for (DataColumn& column : std::span(columns).subspan(first)) {
        if (column.dense == nullptr && (!may_be_sparse || is_better_dense(std::ssize(column.sparse.rows), rows))) {
            column = {column.in_full(rows)};
        }
    }
}

runtime::Column PlainColumns::weights(const VariableEncoding* variable) {
    const Index count = std::ssize(rows_);
    if (variable == nullptr) {
        return std::make_shared<const std::vector<double>>(count, 1 / static_cast<double>(count));
    }
    const runtime::Column raw = numbers(variable->columns[0]).in_full(count);
    const long double total = std::accumulate(raw->begin(), raw->end(), 0.0L);
    return column_from(count, [&](Index r) { return static_cast<double>((*raw)[r] / total); });
}

} // namespace dcmc::data
