// Looks out for an objective that falls without limit. A descent offers its steps as rays, and the referee decides.

#pragma once

#include "runtime/mm/settings.hpp"
#include "runtime/mm/workspace.hpp"

namespace dcmc::runtime {

/// If the objective falls without limit from the start's point along the direction, or along its large part, the start
/// stops as `Unbounded` with that ray as its last step.
void probe_for_unboundedness(Workspace& workspace, Start& start, const Vector& direction);

/// Probes along a start's steps whenever they have taken it much further out.
class RunawayWatch {
public:
    /// Call it after each step. It also keeps the start's `last_step`.
    void observe(Workspace& workspace, Start& start, const Vector& step);

private:
    double next_probe_ = ray_settings.first_reach;
};

} // namespace dcmc::runtime
