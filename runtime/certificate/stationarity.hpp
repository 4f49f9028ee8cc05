// The stationarity test. A feasible point x is d-stationary exactly when it minimises the surrogate for every choice of
// tangents at its ties (see choice_test.hpp). Ties that the multipliers cover need no choice (see coverage.hpp), and
// the test branches on the others. Last, the referee is asked. All of this is in the frame of x.

#pragma once

#include "runtime/certificate/verdict.hpp"
#include "runtime/mm/subproblem.hpp"

namespace dcmc::runtime {

/// Tests the origin of the workspace's frame, where the start must stand. Multipliers that it has make the test short.
Verdict test_stationarity(Workspace& workspace, Start& start);

/// Looks for a lower point across kinks that are near but not tied. True if the start moved.
bool cross_near_ties(Workspace& workspace, Start& start, const Subproblem& subproblem);

/// For a verdict that has passed at theta. A refutation has no lower point, for it has shown the units to be wrong.
void consult_referee(const Problem& problem, const Vector& theta, Verdict& verdict);

} // namespace dcmc::runtime
