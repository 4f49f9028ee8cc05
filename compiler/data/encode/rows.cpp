#include "compiler/data/encode/rows.hpp"

#include "compiler/data/read/errors.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <string>
#include <utility>

namespace dcmc::data {
namespace {

using Role = VariableEncoding::Role;

/// For each of a column's words, whether it is a missing value.
std::vector<bool> missing_words_of(const Table& table, const TableColumn& column, const ColumnEncoding& use) {
    Index numbers = 0;
    Index words = 0;
    std::vector<bool> missing;
    for (const std::string& word : column.words) {
        missing.push_back(is_missing_word(word, true, table.missing_words));
    }
    for (Index row = 0; row < table.rows(); ++row) {
        numbers += is_numeric_cell(column, row) ? 1 : 0;
        words += is_numeric_cell(column, row) || missing[column.codes[row]] ? 0 : 1;
    }
    for (std::size_t w = 0; w < missing.size(); ++w) {
        const bool is_level = std::ranges::find(use.levels, column.words[w]) != use.levels.end();
        missing[w] =
            column.words[w].empty() ||
            (missing[w] && !is_level && is_missing_word(column.words[w], numbers > words, table.missing_words));
    }
    return missing;
}

} // namespace

Rows complete_rows(std::span<const VariableEncoding> variables, const Table& table, bool drop) {
    std::vector<bool> incomplete(table.rows());
    std::pair<Index, Index> first{table.rows(), 0};
    for (const VariableEncoding& variable : variables) {
        for (const ColumnEncoding& use : variable.columns) {
            if (use.position < 0 || table.columns[use.position].codes.empty()) {
                continue;
            }
            const TableColumn& column = table.columns[use.position];
            const std::vector<bool> missing = missing_words_of(table, column, use);
            for (Index row = 0; row < table.rows(); ++row) {
                if (column.codes[row] >= 0 && missing[column.codes[row]]) {
                    incomplete[row] = true;
                    first = std::min(first, {row, use.position});
                }
            }
        }
    }
    Rows rows;
    for (Index row = 0; row < table.rows(); ++row) {
        if (!incomplete[row]) {
            rows.push_back(row);
        }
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
        if (!((*column.numbers)[row] >= 0)) {
            fail_at(
                table, row, position,
                fmt::format("the weight '{}' is not a number of at least 0", grammar::printable(text_of(column, row))),
                "");
        }
        return (*column.numbers)[row] == 0;
    });
    if (rows.empty()) {
        fail_in(table.name, 0, fmt::format("all weights in the column '{}' are 0", grammar::printable(column.name)));
    }
    return rows;
}

} // namespace dcmc::data
