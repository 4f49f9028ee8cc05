#include "runtime/mm/projection.hpp"

#include "runtime/mm/subproblem.hpp"

namespace dcmc::runtime {

void make_feasible(Engine& engine, Run& run) {
    Evaluation at = engine.exact(run.point);
    if (at.violation > feasibility_target) {
        // The projection onto the feasible set, with a penalty that grows until the violation stalls.
        Subproblem projection(engine, engine.model(), run);
        projection.constraints_only = true;
        projection.c = 1;
        projection.sigma = 100;
        engine.model().evaluator().store_multipliers(run.point, {.constraints_only = true});
        int stalls = 0;
        for (int round = 0; round < 100 && stalls < 4 && at.violation > feasibility_target; ++round) {
            projection.minimise({.negligible = 1e-26 * projection.sigma});
            const double before = std::exchange(at.violation, projection.exact().violation);
            if (engine.deadline.has_passed()) {
                run.stop = Stop::Limit;
                break;
            }
            projection.update_multipliers();
            stalls = projection.sigma >= 1e10 * projection.c * 1e4 && at.violation > 0.7 * before ? stalls + 1 : 0;
            projection.c = projection.sigma >= 1e10 ? std::max(projection.c / 10, 1e-6) : 1;
            projection.stiffen(10);
        }
        run.point = projection.iterate;
        at = engine.exact(run.point);
    }
    run.value = at.value;
    if (run.stop == Stop::Converged && at.violation > feasibility_tolerance) {
        run.stop = std::isfinite(at.violation) ? Stop::Infeasible : Stop::Failed;
    }
}

void probe_for_unboundedness(Engine& engine, Run& run, const Vector& direction) {
    // Coordinates that are merely settling would, magnified, swamp those that run away.
    for (const double negligible : {0.0, 1e-3}) {
        const double largest = direction.lpNorm<Eigen::Infinity>();
        if (largest == 0) {
            return;
        }
        const Vector ray = (direction.array().abs() > negligible * largest).select(direction / largest, 0.0);
        double value = run.value;
        double last_fall = 0;
        double reach = 1 + run.point.lpNorm<Eigen::Infinity>();
        int doublings = 0;
        for (; doublings < 40 && value > -1e200; ++doublings, reach *= 2) {
            const Evaluation at = engine.exact(run.point + reach * ray);
            const double fall = value - at.value;
            if (at.violation > feasibility_tolerance * reach || !(fall > 0) ||
                (doublings > 2 && fall < 0.99 * last_fall)) {
                break;
            }
            value = at.value;
            last_fall = fall;
        }
        if ((doublings == 40 || value <= -1e200) && engine.problem.floor == -infinity) {
            run.stop = Stop::Unbounded;
            return;
        }
    }
}

bool recedes(Engine& engine, const Run& run, const Vector& direction) {
    if (direction.size() == 0 || direction.isZero(0)) {
        return false;
    }
    const Vector ray = (1 + run.point.norm()) * direction.normalized();
    const Evaluation near = engine.exact(run.point + ray);
    const double rounding = 4e-16 * std::abs(run.value);
    if (!(near.value < run.value - 10 * rounding) || run.value - near.value < 1e-30 ||
        near.violation > feasibility_tolerance) {
        return false;
    }
    return engine.exact(run.point + 10 * ray).value <= near.value + rounding;
}

} // namespace dcmc::runtime
