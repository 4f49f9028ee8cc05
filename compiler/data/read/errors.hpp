// Errors that name a place in a file or a table, with a remedy if there is one:
//
//   x.csv:12: error: row 11, column 3 ('age'): '1o' is not a number
//     = mend the cell, or list it in --missing-values

#pragma once

#include "compiler/data/read/cells.hpp"

#include <string>
#include <string_view>
#include <vector>

namespace dcmc::data {

/// "line 12 of x.csv", or "row 11 of the data".
std::string place_of(const Table& table, Index row);

/// "'a', 'b' and 12 more".
std::string list_names(const std::vector<std::string>& names);

/// The row and the column count from 0.
[[noreturn]] void fail_at(const Table& table, Index row, Index column, std::string_view cause, std::string_view remedy);

/// The line counts from 1, and is 0 for the file as a whole.
[[noreturn]] void fail_in(std::string_view file, Index line, std::string_view cause, std::string_view remedy = {});

} // namespace dcmc::data
