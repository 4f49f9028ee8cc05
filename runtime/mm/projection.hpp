// The nearest feasible point: min |phi - point|^2 / 2 subject to the constraints, by the method of multipliers.

#pragma once

#include "runtime/mm/workspace.hpp"

namespace dcmc::runtime {

/// Moves the start to a feasible point near its own, and sets its value. If the violation stalls first, the start stops
/// as `Infeasible` at a point of least violation.
void make_feasible(Workspace& workspace, Start& start);

} // namespace dcmc::runtime
