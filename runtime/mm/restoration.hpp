// The way back to constraints that are not convex. It is Gauss-Newton on the squared violations:
//
//     repeat    linearise the constraints at the point;  project onto those;  shorten the step until the squares fall.
//
// Near the feasible set it converges quadratically, and moves by about the violation. So a step of MM that has left a
// curved constraint loses only to second order, as it does by any other remainder.

#pragma once

#include "runtime/mm/workspace.hpp"

namespace dcmc::runtime {

/// Moves the point until its violation is at most the target, or stalls. It returns the violation that is left.
double restore(Workspace& workspace, Start& start, Vector& point, double target, int most_steps);

/// `Workspace::try_point` for the end of a step, which it first brings back to any nonconvex constraints.
Evaluation try_step(Workspace& workspace, Start& start, Vector& point);

} // namespace dcmc::runtime
