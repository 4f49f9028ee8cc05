// The size of a gate's value is the sum of its outermost nonlinear parts, so no constant and no shift of a parameter
// enters it:
//
//     smooth atom    |f(u)|, or 1 for a logarithm;
//     kink           the spread of its pieces plus the size of the top one, and at most |f(u)|;
//     product        |u v|.

#pragma once

#include "runtime/circuit/magnitudes.hpp"
#include "runtime/support/linear_algebra.hpp"

namespace dcmc::runtime {

/// The interpreter has made a pass with slopes, and without smoothing. Affine gates keep the size 0.
void measure_sizes(const BlockInterpreter& gates, GateArrays& sizes);

/// The outermost atoms that have a scale of their own, as softplus has.
std::vector<int> gates_with_own_scale(const Circuit& circuit);

/// The weighted sum of the rows' sizes, without what outliers add. Rows of size 0 are no evidence of a size.
double resistant_total(const Vector& sizes, const Eigen::Map<const Vector>& weights, double own_scale);

} // namespace dcmc::runtime
