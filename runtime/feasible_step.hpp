// The last check of a `not-stationary`. Where the slopes of curved constraints are degenerate, a step can meet them to
// a frame's tolerance by being short, and yet break them by a fair share of their terms. Such a step refutes nothing.

#pragma once

#include "runtime/circuit/program.hpp"
#include "runtime/options.hpp"
#include "runtime/support/deadline.hpp"

namespace dcmc::runtime {

/// Moves the end of the certificate's step to a point that the referee calls feasible. If the gain goes with that, and
/// the referee has no step of its own, the status becomes `NumericalFailure`.
void require_feasible_step(const Program& program, const Options& options, const Deadline& deadline, Result& result);

} // namespace dcmc::runtime
