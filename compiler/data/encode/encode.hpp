#pragma once

#include "compiler/data/encode/binding.hpp"
#include "compiler/graph/dataset.hpp"
#include "compiler/graph/model.hpp"

#include <span>
#include <vector>

namespace dcmc::data {

/// Rows of a table, in order.
using Rows = std::vector<Index>;

/// The rows with no missing value in a column of these variables. Unless `drop`, one is an error.
Rows complete_rows(std::span<const VariableEncoding> variables, const Table& table, bool drop);

/// Those of the rows whose weight is not 0.
Rows weighted_rows(const Encoding& encoding, const Table& table, Rows rows);

/// Tells numbers from text, and finds levels and labels. Refuses what is neither numbers nor categories.
void classify_columns(Encoding& encoding, const Table& table, const Rows& rows, const Notes& note);

/// Keeps only those levels of text features that these rows have.
void learn_levels(Encoding& encoding, const Table& table, const Rows& rows);

/// Finds the means and deviations of standardized variables from these rows.
void learn_moments(Encoding& encoding, const Table& table, const Rows& rows);

std::vector<compiler::InputLayout> layout_of(const Encoding& encoding);

struct EncodeOptions {
    /// Empty, or for each variable whether to encode it.
    std::vector<bool> needed;
    /// Whether a level that the encoding lacks counts as its first level, or is an error.
    bool allows_new_levels = false;
};

/// The result refers to the table.
compiler::Dataset encode(const Encoding& encoding, const Table& table, const Rows& rows,
                         const EncodeOptions& options = {});

} // namespace dcmc::data
