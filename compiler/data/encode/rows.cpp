#include "compiler/data/encode/rows.hpp"

#include "compiler/data/read/dates.hpp"
#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/missing_values.hpp"
#include "compiler/data/read/sparse_table.hpp"
#include "compiler/data/read/units.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <functional>
#include <numeric>
#include <string>
#include <utility>

namespace dcmc::data {
namespace {

using Role = VariableEncoding::Role;

bool has_mostly_numbers(const TableColumn& column, const std::vector<bool>& may_be_missing) {
    Index balance = 0;
    for (Index row = 0; row < std::ssize(column.codes); ++row) {
        balance += is_numeric_cell(column, row) ? 1 : 0;
        balance -= is_numeric_cell(column, row) || may_be_missing[column.codes[row]] ? 0 : 1;
    }
    return balance > 0;
}

/// For each of a column's words, whether it is a missing value. Training has settled whether the column holds numbers.
std::vector<bool> missing_words_of(const TableColumn& column, const ColumnEncoding& use, const MissingValues& missing,
                                   bool is_trained) {
    std::vector<bool> is_missing;
    for (const std::string& word : column.words) {
        is_missing.push_back(missing.has_word(word, true));
    }
    if (std::ranges::none_of(is_missing, std::identity())) {
        return is_missing;
    }
    const bool among_numbers =
        (is_trained && std::ranges::all_of(use.levels, is_any_number)) || has_mostly_numbers(column, is_missing) ||
        std::ranges::any_of(column.words, [](const std::string& word) { return days_of_iso_date(word).has_value(); });
    for (std::size_t w = 0; w < is_missing.size(); ++w) {
        const std::string& word = column.words[w];
        is_missing[w] = word.empty() || (is_missing[w] && missing.has_word(word, among_numbers) &&
                                         std::ranges::find(use.levels, word) == use.levels.end());
    }
    return is_missing;
}

/// Calls `visit` with each row in which the column has a missing value.
template <typename Visit>
void each_missing_cell(const TableColumn& column, const ColumnEncoding& use, const MissingValues& missing,
                       bool is_trained, Visit visit) {
    const std::vector<bool> is_missing = missing_words_of(column, use, missing, is_trained);
    if (!missing.has_chosen_words() && std::ranges::none_of(is_missing, std::identity())) {
        return;
    }
    if (column.numbers == nullptr && !missing.has_number(0)) {
        const runtime::SparseColumn nonzeros = nonzeros_of(column);
        for (std::size_t k = 0; k < nonzeros.rows.size(); ++k) {
            if (missing.has_number(nonzeros.values[k])) {
                visit(nonzeros.rows[k]);
            }
        }
        return;
    }
    const bool is_unscaled = divisor_of(column.unit.value_or("")) == 1; // 100% is not the missing value 1.
    for (Index row = 0; row < column.rows(); ++row) {
        // A table from memory was not read with the chosen words, and so has them as numbers.
        const bool has_word = !column.codes.empty() && column.codes[row] >= 0;
        if ((has_word && is_missing[column.codes[row]]) || (is_unscaled && missing.has_number(column.number(row)))) {
            visit(row);
        }
    }
}

} // namespace

Rows complete_rows(std::span<const VariableEncoding> variables, const Table& table, bool drop,
                   const CellFormat* training) {
    const MissingValues missing(table.missing_words, training == nullptr ? std::nullopt : training->missing_words);
    std::vector<bool> incomplete(table.rows());
    std::pair<Index, Index> first{table.rows(), 0};
    for (const VariableEncoding& variable : variables) {
        for (const ColumnEncoding& use : variable.columns) {
            if (use.position < 0 || (table.columns[use.position].codes.empty() && !missing.has_chosen_words())) {
                continue;
            }
            each_missing_cell(table.columns[use.position], use, missing, training != nullptr, [&](Index row) {
                incomplete[row] = true;
                first = std::min(first, {row, use.position});
            });
        }
    }
    Rows rows(table.rows());
    std::iota(rows.begin(), rows.end(), 0);
    if (first.first < table.rows()) {
        std::erase_if(rows, [&](Index row) { return incomplete[row]; });
    }
    if (const auto [row, column] = first; row < table.rows() && !drop) {
        const std::string word = text_of(table.columns[column], row);
        fail_at(table, row, column,
                word.empty() ? "the value is missing"
                             : fmt::format("the value is missing ('{}')", grammar::printable(word)),
                fmt::format("{} of {} rows have a missing value; drop them with --missing drop, or leave a column out "
                            "with --ignore",
                            table.rows() - std::ssize(rows), table.rows()));
    }
    return rows;
}

Rows weighted_rows(const Encoding& encoding, const Table& table, Rows rows) {
    const VariableEncoding* weights = encoding.find(Role::Weights);
    if (weights == nullptr) {
        return rows;
    }
    const Index position = weights->columns[0].position;
    const TableColumn& column = table.columns[position];
    std::erase_if(rows, [&](Index row) {
        if (!(column.number(row) >= 0)) {
            fail_at(
                table, row, position,
                fmt::format("the weight '{}' is not a number of at least 0", grammar::printable(text_of(column, row))),
                "");
        }
        return column.number(row) == 0;
    });
    if (rows.empty()) {
        fail_in(table.name, 0, fmt::format("all weights in the column '{}' are 0", grammar::printable(column.name)));
    }
    return rows;
}

std::vector<double> days_in(const Table& table, Index position, const Rows& rows) {
    std::vector<double> days;
    days.reserve(rows.size());
    for (const Index row : rows) {
        const std::string text = text_of(table.columns[position], row);
        const std::optional<double> own = days_of_iso_date(text);
        if (!own) {
            fail_at(table, row, position,
                    fmt::format("'{}' is not a date, and this column holds dates", grammar::printable(text)),
                    "write it as 2021-03-14 or 2021-03-14T15:09:26, or list it in --missing-values");
        }
        days.push_back(*own);
    }
    return days;
}

} // namespace dcmc::data
