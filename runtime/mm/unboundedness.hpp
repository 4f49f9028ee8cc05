// Objectives without a minimiser. Both kinds are found by evaluating f(point + t * ray) for growing t: f is taken to be
// unbounded if its falls do not shrink as t doubles, and it recedes if it is lower far out, but levels off.

#pragma once

#include "runtime/mm/settings.hpp"
#include "runtime/mm/workspace.hpp"

namespace dcmc::runtime {

/// Follows the ray from the start's point. If it stays feasible and the objective keeps falling without levelling off,
/// as far as arithmetic can follow it, the start stops as `Unbounded`. An objective with a floor never does.
void probe_for_unboundedness(Workspace& workspace, Start& start, const Vector& direction);

/// Whether the objective is lower far out along the ray from the start's point, and no higher further on.
bool recedes(Workspace& workspace, const Start& start, const Vector& direction);

/// Probes along a start's steps whenever they have taken it much further out.
class RunawayWatch {
public:
    /// Call it after each step. It also keeps the start's `last_step`.
    void observe(Workspace& workspace, Start& start, const Vector& step);

private:
    double next_probe_ = ray_settings.first_reach;
};

} // namespace dcmc::runtime
