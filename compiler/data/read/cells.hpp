// What the text of one cell is: a number in some local format, a missing value, a date, or an amount.

#pragma once

#include "compiler/data/table.hpp"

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

/// Whether it is a number with either decimal mark.
bool is_any_number(std::string_view cell);

/// Some words, such as None or a dash, are missing values among numbers but levels among text.
bool is_missing_word(std::string_view word, bool among_numbers,
                     const std::optional<std::vector<std::string>>& chosen = std::nullopt);

/// A date or a time of day, in any of the usual orders.
bool looks_like_date(std::string_view word);

/// A number with a sign of currency or per cent, or one in another format.
bool looks_like_amount(std::string_view word);

inline bool is_numeric_cell(const TableColumn& column, Index row) {
    return !std::isnan((*column.numbers)[row]);
}

/// The cell's word, or its number written in full.
std::string text_of(const TableColumn& column, Index row);

} // namespace dcmc::data
