// Decides what each bound column holds: numbers, the levels of a category, or the labels of classes. Text that is more
// likely a damaged number, a date or an identifier is refused, because indicators of it would fit without meaning.

#pragma once

#include "compiler/data/encode/binding.hpp"
#include "compiler/data/encode/rows.hpp"

namespace dcmc::data {

/// Tells numbers from text, and finds levels and labels. Refuses what is neither numbers nor categories.
/// A column of dates is read as such if the model or --features names it.
void classify_columns(Encoding& encoding, const std::vector<Declared>& declared, const ColumnChoice& choice,
                      const Table& table, const Rows& rows, const Notes& note);

/// Keeps only those levels of text features that these rows have.
void learn_levels(Encoding& encoding, const Table& table, const Rows& rows);

} // namespace dcmc::data
