// The nearest feasible point: min |phi - point|^2 / 2 subject to the constraints, by the method of multipliers. If
// they are not convex, it is a point nearby: see restoration.hpp.

#pragma once

#include "runtime/mm/workspace.hpp"

namespace dcmc::runtime {

/// Moves the start until its violation is the feasibility target times `size`, or stalls. It returns
/// the violation that is left.
double project(Workspace& workspace, Start& start, double size);

/// Moves the start to a feasible point near its own, and sets its value. If the violation stalls first, the start stops
/// as `Infeasible`, which proves nothing.
void make_feasible(Workspace& workspace, Start& start);

} // namespace dcmc::runtime
