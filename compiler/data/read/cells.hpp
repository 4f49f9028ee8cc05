// The text of one cell: a number in some local format, and the steps by which other kinds of cell are scanned.

#pragma once

#include "compiler/data/table.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace dcmc::data {

using Index = std::ptrdiff_t;

struct NumberFormat {
    char decimal = '.';
    bool thousands = true;
};

/// The finite number that is the whole of `text`. `grouped` is set if its digits are grouped.
std::optional<double> parse_number(std::string_view text, NumberFormat format = {}, bool* grouped = nullptr);

/// From here on, a double cannot tell a whole number from the next.
constexpr double first_inexact_whole = 0x1p53;

/// Whether it is a number with either decimal mark.
bool is_any_number(std::string_view cell);

inline bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

/// Each `take` removes from the start of the text what it finds there.
inline bool take(std::string_view& text, std::string_view prefix) {
    const bool found = text.starts_with(prefix);
    text.remove_prefix(found ? prefix.size() : 0);
    return found;
}

inline std::string_view take_digits(std::string_view& text) {
    const std::string_view digits = text.substr(0, std::ranges::find_if_not(text, is_digit) - text.begin());
    text.remove_prefix(digits.size());
    return digits;
}

/// Whether the word is in a list that has a space on both sides of each.
bool is_listed(std::string_view word, std::string_view list);

inline bool is_numeric_cell(const TableColumn& column, Index row) {
    return column.numbers == nullptr || !std::isnan((*column.numbers)[row]);
}

/// The cell's word, or its number written in full.
std::string text_of(const TableColumn& column, Index row);

} // namespace dcmc::data
