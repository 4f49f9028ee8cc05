#include "compiler/data/encode/classify.hpp"

#include "compiler/data/read/cells.hpp"
#include "compiler/data/read/errors.hpp"
#include "grammar/text.hpp"
#include "runtime/support/invariant.hpp"

#include <algorithm>
#include <cstdint>
#include <fmt/core.h>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace dcmc::data {
namespace {

using Role = VariableEncoding::Role;
using Coding = VariableEncoding::Coding;

/// Each level becomes a dense column or a class, so a column with more is almost surely the wrong one.
constexpr std::size_t max_levels = 1000;
/// Text is taken for an identifier if it differs in every row, given this many rows,
constexpr std::size_t least_unique_levels = 5;
/// or if it has more levels than this, and fewer than two rows for each.
constexpr std::size_t most_rare_levels = 20;
/// Numbers that count the rows are taken for an identifier from this many rows. Fewer may be a designed experiment.
constexpr std::size_t least_counted_rows = 20;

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

bool looks_like_identifier(std::size_t levels, std::size_t rows) {
    return levels > max_levels || (levels >= least_unique_levels && levels == rows) ||
           (levels > most_rare_levels && 2 * levels > rows);
}

/// Whether at least half of the cells are numbers, or half of the levels are amounts such as "5%".
bool is_meant_as_numbers(const ColumnEncoding& use, const TableColumn& column, const Rows& rows) {
    const Index numbers = std::ranges::count_if(rows, [&](Index row) { return is_numeric_cell(column, row); });
    const Index amounts = std::ranges::count_if(use.levels, looks_like_amount);
    return 2 * numbers >= std::ssize(rows) || 2 * amounts >= std::ssize(use.levels);
}

bool is_truth_value(const std::string& level) {
    return grammar::lowercase(level) == "true" || grammar::lowercase(level) == "false";
}

/// The column has some cell that is no number. It must be categories.
void check_text_column(const VariableEncoding& variable, const ColumnEncoding& use, const Table& table,
                       const Rows& rows) {
    const TableColumn& column = table.columns[use.position];
    const auto first = std::ranges::find_if_not(rows, [&](Index row) { return is_numeric_cell(column, row); });
    DCMC_INVARIANT(first != rows.end());
    const auto refuse = [&](const std::string& cause, const std::string& remedy) {
        fail_at(table, *first, use.position, cause, remedy);
    };
    const std::string word = text_of(column, *first);
    const std::string shown = grammar::printable(word);
    const std::string flag =
        fmt::format("'{}'", table.has_header ? grammar::printable(use.name) : std::to_string(use.position + 1));
    const std::size_t levels = use.levels.size();

    if (is_meant_as_numbers(use, column, rows)) {
        const bool infinite = grammar::lowercase(word).find("inf") <= 1; // It may follow a sign.
        refuse(fmt::format("'{}' is not a {}number", shown, infinite ? "finite " : ""),
               (looks_like_amount(word)
                    ? "write plain numbers, or see --decimal; if these are categories, say --categorical "
                    : "mend the cell, or list it in --missing-values; if the column holds categories, say "
                      "--categorical ") +
                   flag);
    }
    if (variable.role == Role::Features) {
        const std::string remedy =
            fmt::format("leave it out with --ignore {0}, or insist on indicators with --categorical {0}", flag);
        if (looks_like_date(word)) {
            refuse(fmt::format("'{}' looks like a date or a time", shown), remedy);
        }
        if (looks_like_identifier(levels, rows.size())) {
            refuse(fmt::format("this looks like an identifier, with {} values such as '{}' in {} rows", levels, shown,
                               rows.size()),
                   remedy);
        }
    } else if (levels != 2 || (variable.role != Role::Data && !std::ranges::all_of(use.levels, is_truth_value))) {
        refuse(fmt::format("'{}' is not a number, and '{}' needs one", shown, variable.name),
               variable.role == Role::Response
                   ? "for labels, declare the response with ': sign' or ': class[K]'"
                   : "only text with two levels can be a 'data' column; use a 'features' block for more");
    }
}

void advise_on_numbers(const ColumnEncoding& use, const TableColumn& column, const Rows& rows, const Notes& note) {
    const std::vector<double>& values = *column.numbers;
    const std::string name = grammar::lowercase(use.name);
    const bool counts =
        rows.size() >= least_counted_rows && (values[0] == 0 || values[0] == 1) &&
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

/// Leaves `use` with its levels, or with none if it holds numbers. It comes with a level if --categorical names it.
void classify_column(const VariableEncoding& variable, ColumnEncoding& use, const Table& table, const Rows& rows,
                     const Notes& note) {
    const TableColumn& column = table.columns[use.position];
    const bool insisted = !use.levels.empty() && variable.role == Role::Features;
    use.levels.clear();
    if (!insisted &&
        (column.codes.empty() || std::ranges::all_of(rows, [&](Index row) { return is_numeric_cell(column, row); }))) {
        if (variable.role == Role::Features) {
            advise_on_numbers(use, column, rows, note);
        }
        return;
    }
    use.levels = levels_of(column, rows);
    if (!insisted) {
        check_text_column(variable, use, table, rows);
        note(fmt::format("'{}' is text, and becomes {} indicator{} against '{}'", grammar::printable(use.name),
                         use.levels.size() - 1, use.levels.size() == 2 ? "" : "s", grammar::printable(use.levels[0])));
    }
    advise_on_levels(use, table, rows, note);
}

} // namespace

void classify_columns(Encoding& encoding, const Table& table, const Rows& rows, const Notes& note) {
    for (VariableEncoding& variable : encoding.variables) {
        if (variable.is_label()) {
            find_labels(variable, table, rows);
            advise_on_levels(variable.columns[0], table, rows, note);
            continue;
        }
        for (ColumnEncoding& use : variable.columns) {
            classify_column(variable, use, table, rows, note);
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
