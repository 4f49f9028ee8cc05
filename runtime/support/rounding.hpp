// The one model of rounding: a computed number is uncertain by a fixed share of its terms, which are the absolute
// values of all that was added up to get it (see circuit/magnitudes.hpp). It is the only floor under any tolerance.

#pragma once

#include <limits>

namespace dcmc::runtime {

/// Storing the parameters costs half an epsilon of the terms, and evaluating a sum of them about as much again. This
/// is twice that.
inline constexpr double rounding_error = 2 * std::numeric_limits<double>::epsilon();

/// A constraint holds if it is violated by no more than this share of its terms. That leaves room for long sums, and
/// for equalities that repeat each other and cannot all be met to the last digit.
inline constexpr double feasible_share = 1e-12;

} // namespace dcmc::runtime
