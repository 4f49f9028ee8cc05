// The rows of a table that count: those with no missing value in a column that is read, and with a weight above 0.

#pragma once

#include "compiler/data/encoding.hpp"
#include "compiler/data/read/cells.hpp"

#include <algorithm>
#include <span>
#include <vector>

namespace dcmc::data {

/// Rows of a table, in order.
using Rows = std::vector<Index>;

inline bool has_only_numbers(const TableColumn& column, const Rows& rows) {
    return column.codes.empty() || std::ranges::all_of(rows, [&](Index row) { return is_numeric_cell(column, row); });
}

/// The rows with no missing value in a column of these variables. Unless `drop`, one is an error. `training` is
/// given if the variables are those of a fit.
Rows complete_rows(std::span<const VariableEncoding> variables, const Table& table, bool drop,
                   const CellFormat* training = nullptr);

/// Those of the rows whose weight is not 0.
Rows weighted_rows(const Encoding& encoding, const Table& table, Rows rows);

/// The days since 1970-01-01 in these rows of a column of dates. A cell that is no ISO date is an error.
std::vector<double> days_in(const Table& table, Index position, const Rows& rows);

} // namespace dcmc::data
