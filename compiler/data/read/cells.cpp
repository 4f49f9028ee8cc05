#include "compiler/data/read/cells.hpp"

#include "grammar/error.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <fmt/core.h>
#include <memory>
#include <utility>

namespace dcmc::data {
namespace {

bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

std::string_view take_digits(std::string_view& text) {
    const std::string_view digits = text.substr(0, std::ranges::find_if_not(text, is_digit) - text.begin());
    text.remove_prefix(digits.size());
    return digits;
}

bool take(std::string_view& text, std::string_view prefix) {
    const bool found = text.starts_with(prefix);
    text.remove_prefix(found ? prefix.size() : 0);
    return found;
}

/// Appends groups of three digits, all after the same separator.
bool take_groups(std::string_view& text, char decimal, std::string& plain) {
    for (const std::string_view separator : {decimal == '.' ? "," : ".", " ", "'", "\u00A0", "\u202F", "\u2019"}) {
        if (!text.starts_with(separator)) {
            continue;
        }
        while (take(text, separator)) {
            const std::string_view group = take_digits(text);
            if (group.size() != 3) {
                return false;
            }
            plain += group;
        }
        break;
    }
    return true;
}

void require_rows(const Table& table, const std::string& column, std::size_t rows) {
    if (!table.columns.empty() && static_cast<Index>(rows) != table.rows()) {
        fail_in(table.name, 0,
                fmt::format("the column '{}' has {} rows, and the others have {}", column, rows, table.rows()));
    }
}

} // namespace

std::optional<double> parse_number(std::string_view text, NumberFormat format, bool* grouped) {
    std::string plain = take(text, "-") || take(text, "\u2212") ? "-" : "";
    if (plain.empty()) {
        take(text, "+");
    }
    const std::string_view leading = take_digits(text);
    plain += leading;
    const std::size_t ungrouped = plain.size();
    if (format.thousands && !leading.empty() && leading.size() <= 3 && leading[0] != '0' &&
        !take_groups(text, format.decimal, plain)) {
        return std::nullopt;
    }
    const bool has_groups = plain.size() > ungrouped;
    std::string_view fraction;
    if (take(text, {&format.decimal, 1})) {
        (plain += '.') += fraction = take_digits(text);
    }
    // No one groups the digits before an exponent: the mark in 1.153e+04 is a decimal one.
    const bool has_exponent = !has_groups && (text.starts_with('e') || text.starts_with('E'));
    if ((leading.empty() && fraction.empty()) || (!text.empty() && !has_exponent)) {
        return std::nullopt;
    }
    plain += text;
    double value = 0;
    const auto [end, error] = std::from_chars(plain.data(), plain.data() + plain.size(), value);
    const bool underflows = error == std::errc::result_out_of_range && text.size() > 1 && text[1] == '-';
    if (end != plain.data() + plain.size() || (error != std::errc() && !underflows)) {
        return std::nullopt;
    }
    if (grouped != nullptr && has_groups) {
        *grouped = true;
    }
    return value;
}

bool is_missing_word(std::string_view word, bool among_numbers, const std::optional<std::vector<std::string>>& chosen) {
    if (word.empty() || chosen) {
        return word.empty() || std::ranges::find(*chosen, word) != chosen->end();
    }
    constexpr std::array always{"NA", "N/A", "n/a", "NaN", "nan", "NAN", "?", "#N/A", "<NA>", "NULL", "null", "\\N"};
    constexpr std::array numeric{"na", "n.a.", "none", "nil", "missing", "-", "--", ".", "-nan", "#na", "#null!"};
    return std::ranges::find(always, word) != always.end() ||
           (among_numbers && word.size() < 8 && std::ranges::find(numeric, grammar::lowercase(word)) != numeric.end());
}

bool looks_like_date(std::string_view word) {
    const std::size_t first = take_digits(word).size();
    if (first == 0 || first > 4 || word.empty() || std::string_view("-/.:").find(word[0]) == std::string_view::npos) {
        return false;
    }
    const char separator = word[0];
    word.remove_prefix(1);
    const std::size_t second = take_digits(word).size();
    if (second == 0) { // 3-Jan-2020
        return word.size() > 4 && word[3] == separator && is_digit(word[4]);
    }
    return second <= 2 && (separator == ':' || (word.size() > 1 && word[0] == separator && is_digit(word[1])) ||
                           (first == 4 && word.empty()));
}

bool looks_like_amount(std::string_view word) {
    for (const std::string_view sign : {"-", "(", ")", "$", "%", "\u20AC", "\u00A3", "\u00A5", "\u00A0"}) {
        take(word, sign);
        word.remove_suffix(word.ends_with(sign) ? sign.size() : 0);
    }
    word = grammar::trimmed(word);
    return parse_number(word, {'.'}) || parse_number(word, {','});
}

std::string text_of(const TableColumn& column, Index row) {
    if (!column.codes.empty() && column.codes[row] >= 0) {
        return column.words[column.codes[row]];
    }
    return fmt::format("{}", (*column.numbers)[row] + 0.0);
}

std::string place_of(const Table& table, Index row) {
    return table.lines.empty() ? fmt::format("row {} of {}", row + 1, table.name)
                               : fmt::format("line {} of {}", table.lines[row], table.name);
}

void fail_in(std::string_view file, Index line, std::string_view cause, std::string_view remedy) {
    throw Error(fmt::format("{}{}: error: {}{}{}", file, line > 0 ? fmt::format(":{}", line) : "", cause,
                            remedy.empty() ? "" : "\n  = ", remedy));
}

void fail_at(const Table& table, Index row, Index column, std::string_view cause, std::string_view remedy) {
    const std::string name =
        table.has_header ? fmt::format(" ('{}')", grammar::printable(table.columns[column].name)) : "";
    fail_in(table.name, table.lines.empty() ? 0 : table.lines[row],
            fmt::format("row {}, column {}{}: {}", row + 1, column + 1, name, cause), remedy);
}

void ColumnBuilder::add_numbers(const double* values, Index count, Index stride) {
    numbers_.resize(numbers_.size() + count);
    double* to = numbers_.data() + numbers_.size() - count;
    for (Index k = 0; k < count; ++k) {
        to[k] = values[k * stride];
    }
}

void ColumnBuilder::add_word(std::string_view word, std::optional<double> value) {
    auto known = codes_.find(word);
    if (known == codes_.end()) {
        known = codes_.emplace(word, static_cast<std::int32_t>(column_.words.size())).first;
        column_.words.emplace_back(word);
    }
    column_.codes.resize(numbers_.size(), -1);
    column_.codes.push_back(known->second);
    numbers_.push_back(value.value_or(std::nan("")));
}

TableColumn ColumnBuilder::finish(std::string name) && {
    column_.name = std::move(name);
    column_.codes.resize(column_.codes.empty() ? 0 : numbers_.size(), -1);
    column_.numbers = std::make_shared<const std::vector<double>>(std::move(numbers_));
    return std::move(column_);
}

} // namespace dcmc::data

namespace dcmc {

Table& Table::add(std::string column, std::vector<double> values) {
    data::require_rows(*this, column, values.size());
    if (std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) {
        columns.push_back({std::move(column), std::make_shared<const std::vector<double>>(std::move(values))});
        return *this;
    }
    data::ColumnBuilder builder(std::ssize(values));
    for (const double value : values) {
        if (std::isfinite(value)) {
            builder.add_number(value);
        } else {
            builder.add_word(std::isnan(value) ? "" : "inf");
        }
    }
    columns.push_back(std::move(builder).finish(std::move(column)));
    return *this;
}

Table& Table::add(std::string column, const std::vector<std::string>& values) {
    data::require_rows(*this, column, values.size());
    data::ColumnBuilder builder(std::ssize(values));
    for (const std::string& value : values) {
        builder.add_word(value, data::parse_number(value, {'.', false}));
    }
    columns.push_back(std::move(builder).finish(std::move(column)));
    return *this;
}

} // namespace dcmc
