// A semismooth Newton step on the support. The parameters that a kink or a bound holds stay there, some of those that
// it no longer holds join the others, and none goes further than its next kink.

#pragma once

#include "runtime/composite/newton_solver.hpp"

namespace dcmc::runtime::linear {

/// `damping` is added to the diagonal. It may be empty.
Stride projected_newton_step(Composite& composite, NewtonSolver& solver, const Vector& damping, double accuracy);

} // namespace dcmc::runtime::linear
