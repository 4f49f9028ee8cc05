// Writes a convex circuit as a smooth part plus a sum of  weight * max_k (a_k . forms + b_k),  with numbers of its own
// in each row. A maximum inside a maximum is multiplied out.

#pragma once

#include "runtime/circuit/circuit.hpp"
#include "runtime/support/linear_algebra.hpp"

#include <optional>

namespace dcmc::runtime::linear {

/// The kinks that reach the output through sums alone. Nothing is returned if the circuit has any other kink outside
/// them, or if one of them is not a maximum of a few affine pieces.
std::optional<std::vector<int>> outer_maxima(const Circuit& circuit, Index forms);

struct AffineMaximum {
    Vector weights;
    /// Each has a_k in its first columns, and then b_k.
    std::vector<Matrix> pieces;
};

/// The circuit's `outer_maxima`, on so many rows of these columns.
std::vector<AffineMaximum> affine_maxima(const Circuit& circuit, std::span<const double* const> columns, Index rows,
                                         Index forms);

} // namespace dcmc::runtime::linear
