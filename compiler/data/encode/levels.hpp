// The levels of a column, and the level of each cell. Both Unicode forms of an accent are one level, and so are True
// and TRUE. Numbers are one level if they are equal, unless they are codes, which differ by their spelling.

#pragma once

#include "compiler/data/encode/rows.hpp"

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace dcmc::data {

/// True or false, in any case.
bool is_truth_value(std::string_view word);

/// In the order of their numbers if all are plain numbers, else by code point.
std::vector<std::string> levels_of(const TableColumn& column, const Rows& rows, bool is_spelled);

/// The levels of several columns, in that same order.
std::vector<std::string> distinct_in_order(std::vector<std::string> levels);

/// The index of each row's level. A new level is an error, or counts as the first.
std::vector<std::int32_t> levels_in(const ColumnEncoding& use, const Table& table, const Rows& rows, bool allows_new);

} // namespace dcmc::data
