#pragma once

#include "runtime/mm/workspace.hpp"

namespace dcmc::runtime {

/// Moves the run to a feasible point near its own, and sets its value. If there is none, the run
/// stops as `Infeasible` at a point of least violation.
void make_feasible(Engine& engine, Run& run);

/// Follows the ray from the run's point. If it stays feasible and the objective keeps falling without
/// levelling off, as far as arithmetic can follow it, the run stops as `Unbounded`.
void probe_for_unboundedness(Engine& engine, Run& run, const Vector& direction);

/// Whether the objective is lower far out along the ray from the run's point, and no higher further on.
bool recedes(Engine& engine, const Run& run, const Vector& direction);

} // namespace dcmc::runtime
