#include "compiler/data/read/cells.hpp"

#include <charconv>
#include <fmt/core.h>

namespace dcmc::data {
namespace {

/// Digits are grouped in thousands.
constexpr std::size_t group_digits = 3;

/// Appends groups of three digits, all after the same separator. In India all but the last have two: 46,43,540.
bool take_groups(std::string_view& text, char decimal, std::string& plain) {
    for (const std::string_view separator : {decimal == '.' ? "," : ".", " ", "'", "\u00A0", "\u202F", "\u2019"}) {
        if (!text.starts_with(separator)) {
            continue;
        }
        const std::size_t leading = plain.size() - (plain.starts_with('-') ? 1 : 0);
        for (bool may_be_pair = separator == "," && leading < group_digits, had_pair = false; take(text, separator);) {
            const std::string_view group = take_digits(text);
            const bool is_last = !text.starts_with(separator);
            const bool is_pair = may_be_pair && !is_last && group.size() == group_digits - 1;
            may_be_pair = is_pair;
            had_pair = had_pair || is_pair;
            if (!is_pair && (group.size() != group_digits || (had_pair && !is_last))) {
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

bool is_listed(std::string_view word, std::string_view list) {
    if (word.empty() || word.find(' ') != std::string_view::npos) {
        return false;
    }
    for (std::size_t at = list.find(word); at != std::string_view::npos; at = list.find(word, at + 1)) {
        if (list[at - 1] == ' ' && list[at + word.size()] == ' ') {
            return true;
        }
    }
    return false;
}

std::string text_of(const TableColumn& column, Index row) {
    if (!column.codes.empty() && column.codes[row] >= 0) {
        return column.words[column.codes[row]];
    }
    return fmt::format("{}", column.number(row) + 0.0);
}

} // namespace dcmc::data
