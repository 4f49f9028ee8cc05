// Warns of a row that sums up the others, as spreadsheets have. Its label may be in a column that the model ignores.

#pragma once

#include "compiler/data/encode/binding.hpp"
#include "compiler/data/encode/rows.hpp"

namespace dcmc::data {

/// The encoding must have its levels. A row without a label is found if it is the last, and holds the columns' sums.
void warn_of_totals(const Encoding& encoding, const Table& table, const Rows& rows, const Notes& note);

} // namespace dcmc::data
