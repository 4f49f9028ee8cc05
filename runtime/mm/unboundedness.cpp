#include "runtime/mm/unboundedness.hpp"

#include "runtime/support/invariant.hpp"

#include <algorithm>
#include <cmath>

namespace dcmc::runtime {
namespace {

/// A violation may grow with the distance, as its rounding error does.
bool falls_without_limit(Workspace& workspace, const Start& start, const Vector& ray) {
    const RaySettings& settings = ray_settings;
    double value = start.value;
    double last_fall = 0;
    double reach = 1 + start.point.lpNorm<Eigen::Infinity>();
    int doublings = 0;
    for (; doublings < settings.doublings && value > settings.overflow_objective; ++doublings, reach *= 2) {
        const Evaluation at = workspace.exact(start.point + reach * ray);
        const double fall = value - at.value;
        const bool levels_off = doublings > settings.transient_doublings && fall < settings.least_kept_fall * last_fall;
        if (at.violation > feasibility_tolerance * reach || !(fall > 0) || levels_off) {
            return false;
        }
        value = at.value;
        last_fall = fall;
    }
    return doublings == settings.doublings || value <= settings.overflow_objective;
}

} // namespace

void probe_for_unboundedness(Workspace& workspace, Start& start, const Vector& direction) {
    const double largest = direction.lpNorm<Eigen::Infinity>();
    if (largest == 0 || workspace.problem.floor != -infinity) {
        return;
    }
    for (const double negligible : {0.0, ray_settings.settling_share}) {
        const Vector ray = (direction.array().abs() > negligible * largest).select(direction / largest, 0.0);
        if (falls_without_limit(workspace, start, ray)) {
            start.stop = Stop::Unbounded;
            return;
        }
    }
}

bool recedes(Workspace& workspace, const Start& start, const Vector& direction) {
    const RaySettings& settings = ray_settings;
    if (direction.size() == 0 || direction.isZero(0)) {
        return false;
    }
    DCMC_INVARIANT(direction.size() == start.point.size());
    const Vector ray = (1 + start.point.norm()) * direction.normalized();
    const Evaluation near = workspace.exact(start.point + ray);
    const double rounding = settings.rounding * std::abs(start.value);
    if (!(near.value < start.value - settings.least_roundings * rounding) ||
        start.value - near.value < settings.least_fall || near.violation > feasibility_tolerance) {
        return false;
    }
    return workspace.exact(start.point + settings.further * ray).value <= near.value + rounding;
}

void RunawayWatch::observe(Workspace& workspace, Start& start, const Vector& step) {
    if (!step.isZero(0)) {
        start.last_step = step;
    }
    const double reach = std::max(start.point.lpNorm<Eigen::Infinity>(), -start.value);
    if (workspace.problem.floor == -infinity && reach > next_probe_) {
        next_probe_ = ray_settings.reach_growth * reach;
        probe_for_unboundedness(workspace, start, step);
        start.stop = start.value < ray_settings.runaway_objective ? Stop::Unbounded : start.stop;
    }
}

} // namespace dcmc::runtime
