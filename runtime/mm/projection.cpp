#include "runtime/mm/projection.hpp"

#include "runtime/mm/subproblem.hpp"

namespace dcmc::runtime {

void make_feasible(Workspace& workspace, Start& start) {
    Evaluation at = workspace.exact(start.point);
    if (at.violation > feasibility_target) {
        // The projection onto the feasible set, with a penalty that grows until the violation stalls.
        Subproblem projection(workspace, workspace.surrogate(), start);
        projection.constraints_only = true;
        projection.c = 1;
        projection.sigma = 100;
        workspace.surrogate().evaluator().store_multipliers(start.point, {.constraints_only = true});
        int stalls = 0;
        for (int round = 0; round < 100 && stalls < 4 && at.violation > feasibility_target; ++round) {
            projection.minimise({.negligible = 1e-26 * projection.sigma});
            const double before = std::exchange(at.violation, projection.exact().violation);
            if (workspace.deadline.has_passed()) {
                start.stop = Stop::Limit;
                break;
            }
            projection.update_multipliers();
            stalls = projection.sigma >= 1e10 * projection.c * 1e4 && at.violation > 0.7 * before ? stalls + 1 : 0;
            projection.c = projection.sigma >= 1e10 ? std::max(projection.c / 10, 1e-6) : 1;
            projection.stiffen(10);
        }
        start.point = projection.iterate;
        at = workspace.exact(start.point);
    }
    start.value = at.value;
    if (start.stop == Stop::Converged && at.violation > feasibility_tolerance) {
        start.stop = std::isfinite(at.violation) ? Stop::Infeasible : Stop::Failed;
    }
}

void probe_for_unboundedness(Workspace& workspace, Start& start, const Vector& direction) {
    // Coordinates that are merely settling would, magnified, swamp those that start away.
    for (const double negligible : {0.0, 1e-3}) {
        const double largest = direction.lpNorm<Eigen::Infinity>();
        if (largest == 0) {
            return;
        }
        const Vector ray = (direction.array().abs() > negligible * largest).select(direction / largest, 0.0);
        double value = start.value;
        double last_fall = 0;
        double reach = 1 + start.point.lpNorm<Eigen::Infinity>();
        int doublings = 0;
        for (; doublings < 40 && value > -1e200; ++doublings, reach *= 2) {
            const Evaluation at = workspace.exact(start.point + reach * ray);
            const double fall = value - at.value;
            if (at.violation > feasibility_tolerance * reach || !(fall > 0) ||
                (doublings > 2 && fall < 0.99 * last_fall)) {
                break;
            }
            value = at.value;
            last_fall = fall;
        }
        if ((doublings == 40 || value <= -1e200) && workspace.problem.floor == -infinity) {
            start.stop = Stop::Unbounded;
            return;
        }
    }
}

bool recedes(Workspace& workspace, const Start& start, const Vector& direction) {
    if (direction.size() == 0 || direction.isZero(0)) {
        return false;
    }
    const Vector ray = (1 + start.point.norm()) * direction.normalized();
    const Evaluation near = workspace.exact(start.point + ray);
    const double rounding = 4e-16 * std::abs(start.value);
    if (!(near.value < start.value - 10 * rounding) || start.value - near.value < 1e-30 ||
        near.violation > feasibility_tolerance) {
        return false;
    }
    return workspace.exact(start.point + 10 * ray).value <= near.value + rounding;
}

} // namespace dcmc::runtime
