#include "compiler/data/encode/classify.hpp"

#include "compiler/data/encode/levels.hpp"
#include "compiler/data/encode/quantities.hpp"
#include "compiler/data/encode/totals.hpp"
#include "compiler/data/read/amounts.hpp"
#include "compiler/data/read/dates.hpp"
#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/units.hpp"
#include "grammar/text.hpp"
#include "runtime/support/invariant.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/core.h>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

namespace dcmc::data {
namespace {

using Role = VariableEncoding::Role;
using Coding = VariableEncoding::Coding;

/// Each class has parameters of its own and a score in every row, so a response with more is surely the wrong column.
constexpr std::size_t max_classes = 1000;
/// Text is taken for an identifier if it differs in every row, given this many rows,
constexpr std::size_t least_unique_levels = 5;
/// or if it has more levels than this, and fewer than two rows for each,
constexpr std::size_t most_rare_levels = 20;
/// or if it has more levels than this, and above this share of them are in one row only. That is an identifier with a
/// common filler, such as "guest". Among words or places, whose counts follow Zipf's law, the share is near a half.
constexpr std::size_t most_single_levels = 1000;
constexpr double largest_single_share = 0.9;
/// So many levels, evenly spread, tell the share of dates among all to within a few in a hundred.
constexpr std::size_t dated_levels_sampled = 200;
/// Numbers that count the rows are taken for an identifier from this many rows. Fewer may be a designed experiment.
constexpr std::size_t least_counted_rows = 20;

/// An index may have any number of levels.
void find_labels(VariableEncoding& response, const Table& table, const Rows& rows) {
    ColumnEncoding& use = response.columns[0];
    use.levels = levels_of(table.columns[use.position], rows, use.is_spelled);
    const std::size_t count = use.levels.size();
    if (response.role == Role::Data || count == 2 ||
        (count > 2 && response.coding == Coding::Class && count <= max_classes)) {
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
                : fmt::format("the limit is {} classes; is this the right column?", max_classes));
}

/// The words that are in exactly one of the rows.
Index count_single_words(const TableColumn& column, const Rows& rows) {
    std::vector<Index> uses(column.words.size());
    for (const Index row : rows) {
        if (column.codes[row] >= 0) {
            ++uses[column.codes[row]];
        }
    }
    return std::ranges::count(uses, 1);
}

bool looks_like_identifier(std::size_t levels, const TableColumn& column, const Rows& rows) {
    return (levels >= least_unique_levels && levels == rows.size()) ||
           (levels > most_rare_levels && 2 * levels > rows.size()) ||
           (levels > most_single_levels &&
            static_cast<double>(count_single_words(column, rows)) > largest_single_share * static_cast<double>(levels));
}

bool are_mostly_dates(const std::vector<std::string>& levels) {
    const std::size_t step = levels.size() / dated_levels_sampled + 1;
    Index balance = 0;
    for (std::size_t level = 0; level < levels.size(); level += step) {
        balance += looks_like_date(levels[level]) ? 1 : -1;
    }
    return balance >= 0;
}

/// The first row with a date, if that is the first row with a word or if half of the levels are dates.
std::optional<Index> find_date(const ColumnEncoding& use, const TableColumn& column, const Rows& rows,
                               Index first_word) {
    if (looks_like_date(text_of(column, first_word))) {
        return first_word;
    }
    if (!are_mostly_dates(use.levels)) {
        return std::nullopt;
    }
    const auto found = std::ranges::find_if(rows, [&](Index row) { return looks_like_date(text_of(column, row)); });
    return found == rows.end() ? std::nullopt : std::optional(*found);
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
        const std::string or_levels = "; if the column holds categories, say --categorical " + flag;
        refuse_odd_amount(table, use.position, "write every cell in one unit and format" + or_levels);
        const bool infinite = grammar::lowercase(word).find("inf") <= 1; // It may follow a sign.
        const std::string mend = fmt::format("mend the cell, or list it in --missing-values{}",
                                             *first == 0 && table.has_header ? ", or see --units-row" : "");
        refuse(fmt::format("'{}' is not a {}number", shown, infinite ? "finite " : ""),
               (split_amount(word) ? "write plain numbers, or see --decimal" : mend) + or_levels);
    }
    const std::string remedy =
        fmt::format("leave it out with --ignore {0}, or insist on indicators with --categorical {0}", flag);
    if (const std::optional<Index> date = find_date(use, column, rows, *first)) {
        fail_at(table, *date, use.position,
                fmt::format("'{}' looks like a date or a time", grammar::printable(text_of(column, *date))),
                days_of_iso_date(text_of(column, *date)) && variable.role == Role::Features
                    ? "to read it as days, name it in the model or in --features; or " + remedy
                    : (variable.role == Role::Features ? remedy : "write it in the form 2021-03-14, or as a number"));
    }
    if (variable.role == Role::Features) {
        if (looks_like_identifier(levels, column, rows)) {
            refuse(fmt::format("this looks like an identifier, with {} values such as '{}' in {} rows", levels, shown,
                               rows.size()),
                   remedy);
        }
    } else if (levels != 2 || (variable.role != Role::Data && !std::ranges::all_of(use.levels, is_truth_value))) {
        refuse(fmt::format("'{}' is not a number, and '{}' needs one", shown, variable.name),
               variable.role == Role::Response ? "for labels, declare the response with ': sign' or ': class[K]'"
                                               : "only text with two levels can be a plain 'data' column; for more, "
                                                 "declare it with ': class[G]', or use a 'features' block");
    }
}

/// Whether the numbers count the rows, from 0 or from 1. Those of a sparse column are mostly 0.
bool counts_rows(const TableColumn& column, const Rows& rows) {
    if (column.numbers == nullptr || rows.size() < least_counted_rows) {
        return false;
    }
    const std::vector<double>& values = *column.numbers;
    return (values[0] == 0 || values[0] == 1) &&
           std::ranges::all_of(rows, [&](Index row) { return values[row] == values[0] + static_cast<double>(row); });
}

bool is_named_as_identifier(std::string_view name) {
    if (!name.ends_with('d') && !name.ends_with('D')) {
        return false;
    }
    const std::string lower = grammar::lowercase(name);
    return lower == "id" || lower.ends_with("_id");
}

void advise_on_numbers(const ColumnEncoding& use, const TableColumn& column, const Rows& rows, const Notes& note) {
    if (counts_rows(column, rows) || is_named_as_identifier(use.name)) {
        note(fmt::format("the feature '{}' looks like an identifier; leave it out with --ignore",
                         grammar::printable(use.name)));
    }
}

/// Two spellings of one word, or of one whole number, are probably a slip.
void advise_on_levels(const ColumnEncoding& use, const Notes& note) {
    std::unordered_map<std::string, std::string_view> spellings(use.levels.size());
    for (const std::string& level : use.levels) {
        const std::optional<double> number = parse_number(level, {'.', false});
        const bool is_whole = number && level.find('.') != std::string::npos && *number == std::floor(*number);
        const auto [known, is_new] =
            spellings.try_emplace(is_whole ? fmt::format("{}", *number) : grammar::lowercase(level), level);
        if (!is_new) {
            note(fmt::format("warning: '{}' and '{}' in the column '{}' count as different values",
                             grammar::printable(known->second), grammar::printable(level),
                             grammar::printable(use.name)));
            break;
        }
    }
}

/// Whether the column kept the text of all these rows, and some of them are numbers.
bool has_spelled_numbers(const TableColumn& column, const Rows& rows) {
    return !column.codes.empty() && std::ranges::all_of(rows, [&](Index row) { return column.codes[row] >= 0; }) &&
           std::ranges::any_of(rows, [&](Index row) { return is_numeric_cell(column, row); });
}

/// As with 1.1 beside 1.10, or with whole numbers too long for a double. But 1 and 1.0 are one label.
bool values_merge_codes(const TableColumn& column, const Rows& rows) {
    std::unordered_map<double, std::int32_t> spellings;
    return !column.codes.empty() && std::ranges::any_of(rows, [&](Index row) {
        const double value = column.number(row);
        return std::abs(value) >= first_inexact_whole ||
               (value > std::floor(value) &&
                spellings.try_emplace(value, column.codes[row]).first->second != column.codes[row]);
    });
}

/// Leaves `use` with its levels, or with none if it holds numbers. It comes with a level if --categorical names it.
void classify_column(const VariableEncoding& variable, ColumnEncoding& use, const Table& table, const Rows& rows,
                     bool is_named, const Notes& note) {
    const TableColumn& column = table.columns[use.position];
    const bool insisted = is_marked_categorical(variable, use);
    use.levels.clear();
    if (is_named && !insisted && variable.role != Role::Weights && days_of_iso_date(text_of(column, rows[0]))) {
        use.is_date = true;
        note(fmt::format("'{}' holds dates, which are read as days since 1970-01-01, so that '{}' is {:.15g}",
                         grammar::printable(use.name), grammar::printable(text_of(column, rows[0])),
                         days_in(table, use.position, rows)[0]));
        return;
    }
    if (!insisted && has_only_numbers(column, rows)) {
        if (variable.role == Role::Features) {
            advise_on_numbers(use, column, rows, note);
        }
        if (column.unit) {
            note_amounts(column, rows, note);
            use.unit = *column.unit;
        }
        if (use.unit.empty() && divisor_of(column.heading_unit) == 1) { // Under a heading of %, 5 is still 5.
            use.unit = column.heading_unit;
        }
        return;
    }
    use.levels = levels_of(column, rows, use.is_spelled);
    if (!insisted) {
        check_text_column(variable, use, table, rows);
        note(fmt::format("'{}' is text, and becomes {} indicator{} against '{}'", grammar::printable(use.name),
                         use.levels.size() - 1, use.levels.size() == 2 ? "" : "s", grammar::printable(use.levels[0])));
    }
    advise_on_levels(use, note);
}

/// Classes with one size and a level in common, as a home and an away team have, must number their levels alike.
void share_levels(Encoding& encoding, const std::vector<Declared>& declared, const Notes& note) {
    std::map<std::string, std::vector<VariableEncoding*>> by_size;
    for (std::size_t v = 0; v < declared.size(); ++v) {
        if (const auto& size = declared[v].declaration->classes;
            size && size->kind == grammar::Expression::Kind::Name) {
            by_size[size->word.text].push_back(&encoding.variables[v]);
        }
    }
    for (const auto& [size, variables] : by_size) {
        std::vector<std::string> all;
        for (const VariableEncoding* variable : variables) {
            all.insert(all.end(), variable->columns[0].levels.begin(), variable->columns[0].levels.end());
        }
        const std::size_t total = all.size();
        all = distinct_in_order(std::move(all));
        for (VariableEncoding* variable : std::span(variables).first(all.size() < total ? variables.size() : 0)) {
            if (std::exchange(variable->columns[0].levels, all).size() < all.size()) {
                note(fmt::format("'{}' takes all {} levels of the classes whose size is {}", variable->name, all.size(),
                                 size));
            }
        }
    }
}

} // namespace

void classify_columns(Encoding& encoding, const std::vector<Declared>& declared, const ColumnChoice& choice,
                      const Table& table, const Rows& rows, const Notes& note) {
    for (VariableEncoding& variable : encoding.variables) {
        const bool is_named = variable.role != Role::Features || !choice.features.empty() ||
                              !declared[&variable - encoding.variables.data()].declaration->columns.empty();
        for (ColumnEncoding& use : variable.columns) {
            const TableColumn& column = table.columns[use.position];
            use.is_spelled = (is_marked_categorical(variable, use) ||
                              (variable.coding == Coding::Class && values_merge_codes(column, rows))) &&
                             has_spelled_numbers(column, rows);
            if (variable.is_label()) {
                find_labels(variable, table, rows);
                advise_on_levels(use, note);
            } else {
                classify_column(variable, use, table, rows, is_named, note);
            }
        }
        if (variable.width() == 0) {
            fail_in(table.name, 0, fmt::format("no column is left for the features '{}'", variable.name),
                    table.columns.size() == 1 ? "the file was read as one column; see --delimiter" : "");
        }
    }
    share_levels(encoding, declared, note);
    warn_of_totals(encoding, table, rows, note);
}

void learn_levels(Encoding& encoding, const Table& table, const Rows& rows) {
    for (VariableEncoding& variable : encoding.variables) {
        for (ColumnEncoding& use : variable.columns) {
            if (variable.role == Role::Features && !use.levels.empty()) {
                std::vector<std::string> levels = levels_of(table.columns[use.position], rows, use.is_spelled);
                use.levels = levels.size() > 1 ? std::move(levels) : use.levels;
            }
        }
    }
}

} // namespace dcmc::data
