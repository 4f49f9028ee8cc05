// The currencies and units that dcmc knows. It converts none: the lists only tell a measurement such as 5kg from a code
// such as 4WD.

#pragma once

#include <cstddef>
#include <string_view>

namespace dcmc::data {

/// The length of the currency at the start of the text, as in "$", "US$", "EUR" or "kr.", or 0.
std::size_t currency_length(std::string_view text);

/// Whether the text could be a unit, known or not: a few short words, the first of which is no figure.
bool could_be_unit(std::string_view text);

/// Whether each word in it is a known unit or currency, as in "kg", "m/s^2", "%" or "EUR/h".
bool is_known_unit(std::string_view text);

/// Whether two units differ in no more than a plural.
bool is_same_unit(std::string_view first, std::string_view second);

/// What a number in this unit is divided by: 100 for per cent, 1000 for per mille, and otherwise 1.
double divisor_of(std::string_view unit);

} // namespace dcmc::data
