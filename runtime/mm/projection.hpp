#pragma once

#include "runtime/mm/workspace.hpp"

namespace dcmc::runtime {

/// Moves the start to a feasible point near its own, and sets its value. If there is none, the start
/// stops as `Infeasible` at a point of least violation.
void make_feasible(Workspace& workspace, Start& start);

/// Follows the ray from the start's point. If it stays feasible and the objective keeps falling without
/// levelling off, as far as arithmetic can follow it, the start stops as `Unbounded`.
void probe_for_unboundedness(Workspace& workspace, Start& start, const Vector& direction);

/// Whether the objective is lower far out along the ray from the start's point, and no higher further on.
bool recedes(Workspace& workspace, const Start& start, const Vector& direction);

} // namespace dcmc::runtime
