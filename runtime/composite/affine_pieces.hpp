// Writes a convex circuit as a smooth part plus a sum of  weight * max_k (a_k . forms + b_k),  with numbers of its own
// in each row. A maximum inside a maximum is multiplied out. A parabola with straight arms is a softened maximum,
//
//     max over p >= 0 with sum 1 of  sum_k p_k u_k - softness_k p_k^2 / 2.
//
// That covers huber(u), huber(relu(u)) and, up to some large u, relu(u)^2.

#pragma once

#include "runtime/circuit/circuit.hpp"
#include "runtime/support/linear_algebra.hpp"

#include <optional>

namespace dcmc::runtime::linear {

/// The kinks and softened maxima that reach the output through sums alone. Nothing is returned if the circuit has any
/// other kink outside them, or if one of them is not a maximum of a few affine pieces.
std::optional<std::vector<int>> outer_maxima(const Circuit& circuit, Index forms);

struct AffineMaximum {
    Vector weights;
    /// Each has a_k in its first columns, and then b_k.
    std::vector<Matrix> pieces;
    /// For each row and piece. It is empty for a kink.
    Matrix softness;
};

/// The circuit's `outer_maxima`, on the rows of these columns. The weights include the rows' own. A softened maximum
/// lies below its gate, and equals it wherever the weighted gate is at most `ceiling`.
std::vector<AffineMaximum> affine_maxima(const Circuit& circuit, std::span<const double* const> columns,
                                         std::span<const double> row_weights, Index forms, double ceiling);

} // namespace dcmc::runtime::linear
