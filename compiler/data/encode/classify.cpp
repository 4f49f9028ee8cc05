// What the columns hold: missing values, numbers, levels and labels.

#include "compiler/data/encode/encode.hpp"
#include "compiler/data/read/cells.hpp"
#include "compiler/data/read/errors.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <fmt/core.h>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace dcmc::data {
namespace {

using Role = VariableEncoding::Role;
using Coding = VariableEncoding::Coding;

constexpr std::size_t max_levels = 1000;

bool is_numeric_cell(const TableColumn& column, Index row) {
    return !std::isnan((*column.numbers)[row]);
}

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

/// As numbers if all are numbers, else by code point.
std::vector<std::string> levels_of(const TableColumn& column, const Rows& rows) {
    std::map<double, Index> numbers;
    std::map<std::int32_t, Index> codes;
    const bool numeric = std::ranges::all_of(rows, [&](Index row) { return is_numeric_cell(column, row); });
    for (const Index row : rows) {
        if (numeric || column.codes[row] < 0) {
            numbers.try_emplace((*column.numbers)[row], row);
        } else {
            codes.try_emplace(column.codes[row], row);
        }
    }
    std::vector<std::string> levels;
    levels.reserve(numbers.size() + codes.size());
    for (const auto& [number, row] : numbers) {
        levels.push_back(text_of(column, row));
    }
    for (const auto& [code, row] : codes) {
        levels.push_back(column.words[code]);
    }
    if (!numeric) {
        std::ranges::sort(levels);
        levels.erase(std::unique(levels.begin(), levels.end()), levels.end());
    }
    return levels;
}

void find_labels(VariableEncoding& response, const Table& table, const Rows& rows) {
    ColumnEncoding& use = response.columns[0];
    use.levels = levels_of(table.columns[use.position], rows);
    const std::size_t count = use.levels.size();
    if (count == 2 || (count > 2 && response.coding == Coding::Class && count <= max_levels)) {
        return;
    }
    const std::string found = fmt::format("the response '{}' has {} label{}: {}", grammar::printable(use.name), count,
                                          count == 1 ? "" : "s", list_names(use.levels));
    if (count < 2) {
        fail_in(table.name, 0, found, "a classifier needs rows of at least two classes");
    }
    fail_in(table.name, 0, found,
            response.coding == Coding::Sign
                ? "'sign' needs exactly two; for more, declare it with ': class[K]'"
                : fmt::format("the limit is {} classes; is this the right column?", max_levels));
}

/// The column has some cell that is no number. It must be categories.
void check_text_column(const VariableEncoding& variable, const ColumnEncoding& use, const Table& table,
                       const Rows& rows) {
    const TableColumn& column = table.columns[use.position];
    const auto is_number = [&](Index row) { return is_numeric_cell(column, row); };
    const Index first = *std::ranges::find_if_not(rows, is_number);
    const std::string word = text_of(column, first);
    const std::string shown = grammar::printable(word);
    const std::string flag =
        fmt::format("'{}'", table.has_header ? grammar::printable(use.name) : std::to_string(use.position + 1));
    const auto numeric_levels = static_cast<std::size_t>(
        std::ranges::count_if(use.levels, [](const std::string& level) { return looks_like_amount(level); }));
    const std::size_t levels = use.levels.size();

    if (2 * std::ranges::count_if(rows, is_number) >= std::ssize(rows) || 2 * numeric_levels >= levels) {
        const bool infinite = grammar::lowercase(word).find("inf") <= 1;
        fail_at(table, first, use.position, fmt::format("'{}' is not a {}number", shown, infinite ? "finite " : ""),
                looks_like_amount(word)
                    ? fmt::format(
                          "write plain numbers, or see --decimal; if these are categories, say --categorical {}", flag)
                    : fmt::format("mend the cell, or list it in --missing-values; if the column holds categories, say "
                                  "--categorical {}",
                                  flag));
    }
    const bool is_flag = levels <= 2 && std::ranges::all_of(use.levels, [](const std::string& level) {
                             return grammar::lowercase(level) == "true" || grammar::lowercase(level) == "false";
                         });
    if (variable.role == Role::Features) {
        const bool is_date = looks_like_date(word);
        if (is_date || levels > max_levels || (levels >= 5 && levels == rows.size()) ||
            (levels > 20 && 2 * levels > rows.size())) {
            fail_at(
                table, first, use.position,
                is_date ? fmt::format("'{}' looks like a date or a time", shown)
                        : fmt::format("this looks like an identifier, with {} values such as '{}' in {} rows", levels,
                                      shown, rows.size()),
                fmt::format("leave it out with --ignore {0}, or insist on indicators with --categorical {0}", flag));
        }
    } else if (levels != 2 || (!is_flag && variable.role != Role::Data)) {
        fail_at(table, first, use.position,
                fmt::format("'{}' is not a number, and '{}' needs one", shown, variable.name),
                variable.role == Role::Response
                    ? "for labels, declare the response with ': sign' or ': class[K]'"
                    : "only text with two levels can be a 'data' column; use a 'features' block for more");
    }
}

void advise_on_numbers(const ColumnEncoding& use, const TableColumn& column, const Rows& rows, const Notes& note) {
    const std::vector<double>& values = *column.numbers;
    const std::string name = grammar::lowercase(use.name);
    const bool counts =
        rows.size() >= 20 && (values[0] == 0 || values[0] == 1) &&
        std::ranges::all_of(rows, [&](Index row) { return values[row] == values[0] + static_cast<double>(row); });
    if (counts || name == "id" || name.ends_with("_id")) {
        note(fmt::format("the feature '{}' looks like an identifier; leave it out with --ignore",
                         grammar::printable(use.name)));
    }
}

/// Levels that are probably a slip: two spellings of one word, or a spreadsheet's last row of totals.
void advise_on_levels(const ColumnEncoding& use, const Table& table, const Rows& rows, const Notes& note) {
    std::map<std::string, std::string_view> spellings;
    for (const std::string& level : use.levels) {
        const auto [known, is_new] = spellings.try_emplace(grammar::lowercase(level), level);
        if (!is_new) {
            note(fmt::format("warning: '{}' and '{}' in the column '{}' count as different values",
                             grammar::printable(known->second), grammar::printable(level),
                             grammar::printable(use.name)));
            break;
        }
    }
    const TableColumn& column = table.columns[use.position];
    const std::string last = grammar::lowercase(text_of(column, rows.back()));
    if ((last == "total" || last == "totals" || last == "grand total" || last == "sum") &&
        std::ranges::count(column.codes, column.codes[rows.back()]) == 1) {
        note(
            fmt::format("warning: {} looks like a row of totals, and is fitted as data", place_of(table, rows.back())));
    }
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

void classify_columns(Encoding& encoding, const Table& table, const Rows& rows, const Notes& note) {
    for (VariableEncoding& variable : encoding.variables) {
        if (variable.is_label()) {
            find_labels(variable, table, rows);
            advise_on_levels(variable.columns[0], table, rows, note);
            continue;
        }
        for (ColumnEncoding& use : variable.columns) {
            const TableColumn& column = table.columns[use.position];
            const bool insisted = !use.levels.empty() && variable.role == Role::Features;
            use.levels.clear();
            if (!insisted && (column.codes.empty() ||
                              std::ranges::all_of(rows, [&](Index row) { return is_numeric_cell(column, row); }))) {
                if (variable.role == Role::Features) {
                    advise_on_numbers(use, column, rows, note);
                }
                continue;
            }
            use.levels = levels_of(column, rows);
            if (!insisted) {
                check_text_column(variable, use, table, rows);
                note(fmt::format("'{}' is text, and becomes {} indicator{} against '{}'", grammar::printable(use.name),
                                 use.levels.size() - 1, use.levels.size() == 2 ? "" : "s",
                                 grammar::printable(use.levels[0])));
            }
            advise_on_levels(use, table, rows, note);
        }
        if (variable.encoded_names().empty()) {
            fail_in(table.name, 0, fmt::format("no column is left for the features '{}'", variable.name),
                    table.columns.size() == 1 ? "the file was read as one column; see --delimiter" : "");
        }
    }
}

void learn_levels(Encoding& encoding, const Table& table, const Rows& rows) {
    for (VariableEncoding& variable : encoding.variables) {
        for (ColumnEncoding& use : variable.columns) {
            if (variable.role == Role::Features && !use.levels.empty()) {
                std::vector<std::string> levels = levels_of(table.columns[use.position], rows);
                use.levels = levels.size() > 1 ? std::move(levels) : use.levels;
            }
        }
    }
}

} // namespace dcmc::data
