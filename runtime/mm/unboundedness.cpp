#include "runtime/mm/unboundedness.hpp"

#include "runtime/referee/ray.hpp"

#include <algorithm>
#include <utility>

namespace dcmc::runtime {

void probe_for_unboundedness(Workspace& workspace, Start& start, const Vector& direction) {
    const Problem& problem = workspace.problem;
    if (direction.isZero(0) || problem.floor != -infinity) {
        return;
    }
    const Vector theta = problem.to_parameters(start.point);
    const Vector step = problem.coordinates.to_parameters * direction;
    const Vector in_units = step.cwiseQuotient(problem.coordinates.parameter_units).cwiseAbs();
    Vector ray;
    for (const double share : ray_settings.settling_shares) {
        const Vector before =
            std::exchange(ray, (in_units.array() > share * in_units.maxCoeff()).select(step, 0.0).matrix() /
                                   step.lpNorm<Eigen::Infinity>());
        if ((before.size() == 0 || ray != before) &&
            falls_without_limit(*problem.program, span_of(theta), span_of(ray))) {
            start.stop = Stop::Unbounded;
            start.last_step = ray / ray.lpNorm<Eigen::Infinity>();
            return;
        }
    }
}

void RunawayWatch::observe(Workspace& workspace, Start& start, const Vector& step) {
    if (!step.isZero(0)) {
        start.last_step = workspace.problem.coordinates.to_parameters * step;
    }
    if (const double reach = std::max(start.point.lpNorm<Eigen::Infinity>(), -start.value); reach > next_probe_) {
        next_probe_ = ray_settings.reach_growth * reach;
        probe_for_unboundedness(workspace, start, step);
    }
}

} // namespace dcmc::runtime
