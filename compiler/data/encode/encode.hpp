// Makes the columns of numbers that a model sees:
//
//   a category of L levels   L - 1 indicators, of all levels but the first
//   a sign or a class        -1 or 1; or 1 to K
//   standardized             (x - mean) / deviation, both weighted; 0 for a constant column
//   the weights              scaled to sum to 1
//
// A sparse column stays sparse when it is standardized: its nonzeros become x / deviation, and its shift
// -mean / deviation.

#pragma once

#include "compiler/data/encode/binding.hpp"
#include "compiler/data/encode/rows.hpp"
#include "compiler/graph/dataset.hpp"
#include "compiler/graph/model.hpp"

#include <vector>

namespace dcmc::data {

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
