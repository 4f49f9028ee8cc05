// Signs that an interval says less than it seems to.
//
// If group g has the part a_g of what the data say about a quantity, that rests on (sum a_g)^2 / sum a_g^2 groups
// (Carter, Schnepel and Steigerwald 2017). A few groups cannot show their own noise, for the fit follows them.

#pragma once

#include "runtime/inference/sandwich.hpp"

namespace dcmc::runtime {

/// For each quantity, with the parts taken from the curvature along its influence.
Vector groups_behind_curvature(const Program& program, std::span<const double> theta, std::span<const Index> groups,
                               const Sandwich& sandwich);

/// The same from the squares of the rows' slopes, which a loss without curvature has too.
Vector groups_behind_slopes(const Program& program, std::span<const double> theta, std::span<const Index> groups,
                            const Identification& identification, const Matrix& quantities);

/// What the objective does a usual standard error to either side along a quantity's influence, over what H predicts.
/// A side that is not feasible, or a step that is lost in rounding, counts as 1.
Interval rise_over_prediction(const Program& program, std::span<const double> theta, double objective,
                              const Sandwich& sandwich, Index quantity);

} // namespace dcmc::runtime
