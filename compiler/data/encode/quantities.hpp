// Judges a column that is meant as numbers: it names the cell that spoils one, says how amounts were read, and compares
// the units of new rows with those of training.

#pragma once

#include "compiler/data/encode/binding.hpp"
#include "compiler/data/encode/rows.hpp"

#include <span>
#include <string>

namespace dcmc::data {

/// Whether at least half of the cells are numbers, or half of the levels are amounts such as "5%".
bool is_meant_as_numbers(const ColumnEncoding& use, const TableColumn& column, const Rows& rows);

/// If most of the column is amounts in one unit, throws an `Error` that names the first cell that is not.
void refuse_odd_amount(const Table& table, Index position, const std::string& remedy);

/// Gives an example, if the column's numbers had decoration.
void note_amounts(const TableColumn& column, const Rows& rows, const Notes& note);

/// For variables that point at new rows. A unit other than training's is an error.
void check_units(std::span<const VariableEncoding> variables, const Table& table, const Rows& rows, const Notes& note);

} // namespace dcmc::data
