// A piecewise affine loss with more parameters than rows can fit them all. If its penalty is weak, the loss then acts
// as a constraint: its multipliers only have to balance the penalty's slopes, and stay at a share mu of its own. With
// units from its full slopes, it would be 1 / mu^2 times too stiff, and Newton's method would meet the penalty's kinks
// one at a time. Each parameter bounds one combination of the N multipliers, so the N tightest bound them all:
//
//     mu = sqrt(N) * the N-th least of (the penalty's slope in a parameter / the loss's).

#pragma once

#include "runtime/frame/sensitivity.hpp"

#include <span>

namespace dcmc::runtime {

/// Whether it is convex, has more parameters than rows, and has a piecewise affine loss. A constraint on the data could
/// keep that from fitting them.
bool may_interpolate(const Program& program);

/// mu, or 1 if it does not apply, for the terms of a program whose objective has this size. It overwrites the outputs
/// and the shares of the sensitivities.
double needed_slope(const Program& program, std::span<Sensitivity> terms, double objective_size);

} // namespace dcmc::runtime
