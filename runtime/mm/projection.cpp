#include "runtime/mm/projection.hpp"

#include "runtime/mm/multiplier_loop.hpp"
#include "runtime/mm/restoration.hpp"

#include <cmath>

namespace dcmc::runtime {

/// The penalty grows against the distance.
double project(Workspace& workspace, Start& start, double size) {
    if (workspace.problem.has_nonconvex_constraints) {
        return restore(workspace, start, start.point, feasibility_target * size, restoration_settings.most_steps);
    }
    const ProjectionSettings& settings = projection_settings;
    Subproblem projection(workspace, workspace.surrogate(), start);
    projection.constraints_only = true;
    projection.c = 1;
    projection.sigma = settings.first_sigma;
    projection.forget_constraint_multipliers();
    int stalls = 0;
    double violation = infinity;
    const auto accuracy = [&] {
        return Accuracy{.negligible = settings.accuracy_over_sigma * projection.sigma * size * size};
    };
    run_multiplier_loop(projection, settings.schedule, accuracy, [&](const Round& /*round*/) {
        const double before = std::exchange(violation, projection.exact().violation);
        const bool is_stiff =
            projection.sigma >= newton_settings.largest_sigma * projection.c * settings.stall_stiffness;
        stalls = is_stiff && violation > settings.stalled_share * before ? stalls + 1 : 0;
        if (projection.sigma >= newton_settings.largest_sigma) {
            projection.c = std::max(projection.c / settings.relaxation, settings.least_weight);
        }
        return stalls < settings.most_stalls && violation > feasibility_target * size ? Next::UpdateAndStiffen
                                                                                      : Next::UpdateAndStop;
    });
    start.point = projection.iterate;
    return violation;
}

void make_feasible(Workspace& workspace, Start& start) {
    workspace.draw_inside(start.point);
    Evaluation at = workspace.try_point(start.point);
    if (at.violation > feasibility_target) {
        project(workspace, start, 1);
        start.stop = workspace.deadline.has_passed() ? Stop::Limit : start.stop;
        workspace.draw_inside(start.point);
        at = workspace.try_point(start.point);
    }
    start.value = at.value;
    if (at.violation > feasibility_tolerance) {
        start.stop = Stop::Infeasible;
    }
}

} // namespace dcmc::runtime
