#include "runtime/mm/projection.hpp"

#include "runtime/mm/multiplier_loop.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

/// The penalty grows against the distance until the violation meets the target or stalls.
Vector project(Workspace& workspace, Start& start, double violation) {
    const ProjectionSettings& settings = projection_settings;
    Subproblem projection(workspace, workspace.surrogate(), start);
    projection.constraints_only = true;
    projection.c = 1;
    projection.sigma = settings.first_sigma;
    workspace.surrogate().evaluator().store_multipliers(start.point, {.constraints_only = true});
    int stalls = 0;
    const auto accuracy = [&] { return Accuracy{.negligible = settings.accuracy_over_sigma * projection.sigma}; };
    run_multiplier_loop(projection, settings.schedule, accuracy, [&](const Round& /*round*/) {
        const double before = std::exchange(violation, projection.exact().violation);
        const bool is_stiff =
            projection.sigma >= newton_settings.largest_sigma * projection.c * settings.stall_stiffness;
        stalls = is_stiff && violation > settings.stalled_share * before ? stalls + 1 : 0;
        if (projection.sigma >= newton_settings.largest_sigma) {
            projection.c = std::max(projection.c / settings.relaxation, settings.least_weight);
        }
        return stalls < settings.most_stalls && violation > feasibility_target ? Next::UpdateAndStiffen
                                                                               : Next::UpdateAndStop;
    });
    return projection.iterate;
}

} // namespace

void make_feasible(Workspace& workspace, Start& start) {
    Evaluation at = workspace.exact(start.point);
    if (at.violation > feasibility_target) {
        start.point = project(workspace, start, at.violation);
        start.stop = workspace.deadline.has_passed() ? Stop::Limit : start.stop;
        at = workspace.exact(start.point);
    }
    start.value = at.value;
    if (start.stop == Stop::Converged && at.violation > feasibility_tolerance) {
        start.stop = std::isfinite(at.violation) ? Stop::Infeasible : Stop::Failed;
    }
}

} // namespace dcmc::runtime
