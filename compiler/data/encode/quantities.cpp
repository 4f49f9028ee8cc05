#include "compiler/data/encode/quantities.hpp"

#include "compiler/data/read/amounts.hpp"
#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/units.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <map>
#include <optional>
#include <vector>

namespace dcmc::data {
namespace {

/// An unknown word after a number is a unit if this many levels share it. In "1 Low" and "2 High" it is not.
constexpr Index least_levels_of_unit = 3;

/// Such as "1h 30m" or "5 ft 11 in".
bool is_in_two_units(std::string_view cell) {
    const auto has_known_unit = [](std::string_view part) {
        const std::optional<Amount> amount = split_amount(part);
        return amount && is_known_unit(amount->unit);
    };
    const std::size_t second = cell.find_first_of("0123456789", cell.find_first_not_of("0123456789"));
    return second != std::string_view::npos && has_known_unit(cell.substr(0, second)) &&
           has_known_unit(cell.substr(second));
}

void check_unit(const ColumnEncoding& use, const Table& table, const Rows& rows, const Notes& note) {
    const TableColumn& column = table.columns[use.position];
    if (!column.codes.empty() && !column.unit) {
        refuse_odd_amount(table, use.position, "");
    }
    const std::string unit = column.unit.value_or("");
    const std::string name = grammar::printable(column.name);
    if (!unit.empty() && !use.unit.empty() && !is_same_unit(unit, use.unit)) {
        fail_at(table, rows[0], use.position,
                fmt::format("this column is in '{}', and in training it was in '{}'", grammar::printable(unit),
                            grammar::printable(use.unit)),
                "dcmc converts no units");
    }
    if (unit.empty() && !column.heading_unit.empty() && !use.unit.empty() &&
        !is_same_unit(column.heading_unit, use.unit)) {
        note(fmt::format("warning: '{}' is headed '{}', and in training it was in '{}'. dcmc converts no units", name,
                         grammar::printable(column.heading_unit), grammar::printable(use.unit)));
    }
    note_amounts(column, rows, note);
    if (divisor_of(unit) != divisor_of(use.unit)) {
        note(fmt::format("warning: '{}' has the sign '{}' {}; 5% is read as 0.05, and 5 as 5", name,
                         grammar::printable(divisor_of(unit) == 1 ? use.unit : unit),
                         divisor_of(unit) == 1 ? "in training, and not here" : "here, and not in training"));
    }
}

} // namespace

bool is_meant_as_numbers(const ColumnEncoding& use, const TableColumn& column, const Rows& rows) {
    const Index numbers = std::ranges::count_if(rows, [&](Index row) { return is_numeric_cell(column, row); });
    Index amounts = 0;
    std::map<std::string, Index> unknown_units;
    for (const std::string& level : use.levels) {
        const std::optional<Amount> amount = split_amount(level);
        if ((amount && amount->is_evident()) || is_in_two_units(level)) {
            ++amounts;
        } else if (amount && amount->is_spaced) {
            ++unknown_units[amount->unit];
        }
    }
    for (const auto& [unit, levels] : unknown_units) {
        amounts += levels >= least_levels_of_unit ? levels : 0;
    }
    return 2 * numbers >= std::ssize(rows) || 2 * amounts >= std::ssize(use.levels);
}

void refuse_odd_amount(const Table& table, Index position, const std::string& remedy) {
    const TableColumn& column = table.columns[position];
    const MissingValues missing(table.missing_words);
    const auto cell_at = [&](Index row) {
        const std::string text = text_of(column, row);
        return missing.has_word(text, true) ? std::nullopt : std::optional(text);
    };
    std::map<std::string, Index> rows_of_unit;
    bool is_decorated = false;
    for (Index row = 0; row < table.rows(); ++row) {
        if (is_numeric_cell(column, row)) {
            ++rows_of_unit[""];
        } else if (const std::optional<Amount> amount = split_amount(cell_at(row).value_or(""))) {
            ++rows_of_unit[amount->unit];
            is_decorated = is_decorated || amount->is_decorated;
        }
    }
    if (!is_decorated) {
        return;
    }
    const std::string unit =
        std::ranges::max_element(rows_of_unit, {}, [](const auto& entry) { return entry.second; })->first;
    for (Index row = 0; row < table.rows(); ++row) {
        const std::optional<std::string> cell =
            unit.empty() && is_numeric_cell(column, row) ? std::nullopt : cell_at(row);
        const std::optional<Amount> amount = cell ? split_amount(*cell) : std::nullopt;
        const bool is_readable =
            amount && (is_numeric_cell(column, row) ||
                       parse_number(amount->number, {table.decimal.value_or('.'), table.thousands}));
        if (cell && !(is_readable && amount->suits(unit))) {
            fail_at(table, row, position,
                    fmt::format("'{}' is not a number {}, as most of this column is", grammar::printable(*cell),
                                unit.empty() ? "without a unit" : fmt::format("in '{}'", grammar::printable(unit))),
                    remedy);
        }
    }
}

void note_amounts(const TableColumn& column, const Rows& rows, const Notes& note) {
    if (!column.unit) {
        return;
    }
    const auto example = std::ranges::find_if(rows, [&](Index row) { return !is_any_number(text_of(column, row)); });
    if (example != rows.end()) {
        note(fmt::format("'{}' is read as numbers{}, so that '{}' is {:.15g}", grammar::printable(column.name),
                         column.unit->empty() || divisor_of(*column.unit) != 1
                             ? ""
                             : fmt::format(" in '{}'", grammar::printable(*column.unit)),
                         grammar::printable(text_of(column, *example)), column.number(*example)));
    }
}

void check_units(std::span<const VariableEncoding> variables, const Table& table, const Rows& rows, const Notes& note) {
    for (const VariableEncoding& variable : variables) {
        for (const ColumnEncoding& use : variable.columns) {
            if (use.levels.empty() && !use.is_date && use.position >= 0 && !rows.empty()) {
                check_unit(use, table, rows, note);
            }
        }
    }
}

} // namespace dcmc::data
