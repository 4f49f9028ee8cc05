#include "compiler/data/read/cells.hpp"

#include "grammar/text.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <fmt/core.h>

namespace dcmc::data {
namespace {

/// Digits are grouped in thousands.
constexpr std::size_t group_digits = 3;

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
            if (group.size() != group_digits) {
                return false;
            }
            plain += group;
        }
        break;
    }
    return true;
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
    if (format.thousands && !leading.empty() && leading.size() <= group_digits && leading[0] != '0' &&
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

bool is_any_number(std::string_view cell) {
    return parse_number(cell, {'.'}) || parse_number(cell, {','});
}

bool is_missing_word(std::string_view word, bool among_numbers, const std::optional<std::vector<std::string>>& chosen) {
    if (word.empty() || chosen) {
        return word.empty() || std::ranges::find(*chosen, word) != chosen->end();
    }
    constexpr std::array always{"NA", "N/A", "n/a", "NaN", "nan", "NAN", "?", "#N/A", "<NA>", "NULL", "null", "\\N"};
    constexpr std::array numeric{"na", "n.a.", "none", "nil", "missing", "-", "--", ".", "-nan", "#na", "#null!"};
    constexpr std::size_t longest_numeric = std::string_view("missing").size(); // Longer words need no lowercase copy.
    return std::ranges::find(always, word) != always.end() ||
           (among_numbers && word.size() <= longest_numeric &&
            std::ranges::find(numeric, grammar::lowercase(word)) != numeric.end());
}

bool looks_like_date(std::string_view word) {
    constexpr std::size_t year_digits = 4;
    constexpr std::size_t month_digits = 2;
    constexpr std::size_t month_letters = 3;
    const std::size_t first = take_digits(word).size();
    if (first == 0 || first > year_digits || word.empty() ||
        std::string_view("-/.:").find(word[0]) == std::string_view::npos) {
        return false;
    }
    const char separator = word[0];
    word.remove_prefix(1);
    const auto has_third_part_at = [&](std::size_t at) {
        return word.size() > at + 1 && word[at] == separator && is_digit(word[at + 1]);
    };
    const std::size_t second = take_digits(word).size();
    if (second == 0) { // 3-Jan-2020
        return has_third_part_at(month_letters);
    }
    // 12:30, 2020-01-03 or 2020-01
    return second <= month_digits &&
           (separator == ':' || has_third_part_at(0) || (first == year_digits && word.empty()));
}

bool looks_like_amount(std::string_view word) {
    for (const std::string_view sign : {"-", "(", ")", "$", "%", "\u20AC", "\u00A3", "\u00A5", "\u00A0"}) {
        take(word, sign);
        word.remove_suffix(word.ends_with(sign) ? sign.size() : 0);
    }
    word = grammar::trimmed(word);
    return is_any_number(word);
}

std::string text_of(const TableColumn& column, Index row) {
    if (!column.codes.empty() && column.codes[row] >= 0) {
        return column.words[column.codes[row]];
    }
    return fmt::format("{}", (*column.numbers)[row] + 0.0);
}

} // namespace dcmc::data
