#include "runtime/finish.hpp"

#include "runtime/certificate/snapping.hpp"
#include "runtime/mm/descent.hpp"
#include "runtime/mm/projection.hpp"

namespace dcmc::runtime {
namespace {

using Finding = Verdict::Finding;

Status status_of(const Workspace& workspace, Stop stop, Finding finding) {
    switch (stop) {
    case Stop::Limit:
        return Status::LimitReached;
    case Stop::Unbounded:
        return Status::Unbounded;
    case Stop::Infeasible:
        return Status::Infeasible;
    case Stop::Failed:
        return Status::NumericalFailure;
    case Stop::Converged:
        break;
    }
    switch (finding) {
    case Finding::Stationary:
        return workspace.problem.program->is_convex() ? Status::Optimal : Status::Stationary;
    case Finding::WeaklyStationary:
        return Status::WeaklyStationary;
    case Finding::Descends:
        return Status::NotStationary;
    case Finding::Unresolved:
        break;
    }
    return workspace.deadline.has_passed() ? Status::LimitReached : Status::NumericalFailure;
}

/// An objective that is right to 16 digits fixes the parameters to only 8. So, on a convex program, this goes on for
/// as long as the steps shrink quickly.
void polish(Workspace& workspace, Start& start, Subproblem& subproblem) {
    const double usual = std::exchange(subproblem.c, std::min(subproblem.c, 1e-6));
    const double rounding = 1e-14 * std::max(1.0, std::abs(start.value)); // A small value may be a large difference.
    double longest = 1e-3;
    for (int round = 0; round < 4 && longest > 1e-10 && !workspace.deadline.has_passed(); ++round) {
        subproblem.centre = subproblem.iterate = start.point;
        const bool solved = std::isfinite(subproblem.minimise({start.value, 1e-22 * scale_of(start.value)}));
        const double length = (subproblem.iterate - start.point).norm();
        const Evaluation trial = workspace.exact(subproblem.iterate);
        if (!solved || !(length <= longest) || trial.violation > feasibility_target ||
            !(trial.value <= start.value + rounding)) {
            break;
        }
        start.point = subproblem.iterate;
        start.value = trial.value;
        subproblem.update_multipliers();
        longest = length / 4;
    }
    subproblem.c = usual;
    std::ignore = subproblem.take_residuals();
}

} // namespace

Result finish(Workspace& workspace, Start& start) {
    const Options& options = workspace.options;
    const Vector origin = start.point;
    Verdict verdict;
    if (start.has_multipliers) {
        const Vector parameters = snap(workspace, start, options.tolerance);
        Subproblem subproblem(workspace, workspace.surrogate(), start);
        workspace.surrogate().anchor(workspace.objective, start.point);

        subproblem.sigma = 1e4;
        verdict = test_stationarity(workspace, start, subproblem);
        if (verdict.finding == Finding::Stationary) {
            return conclude(workspace, start, parameters, verdict);
        }
    }
    if (start.stop == Stop::Converged) {
        const std::unique_ptr<LocalMethod> method = local_method(workspace, start);
        // A convex solve gains digits cheaply, and its users compare coefficients.
        double tolerance = options.tolerance * (workspace.surrogate().equals_objective() ? 1e-3 : 0.1);
        int crossings = options.method == Method::Auto ? 20 : 0;
        for (int unresolved = 0; unresolved < 3;) {
            method->descend(tolerance);
            if (start.stop == Stop::Converged && workspace.problem.floor == -infinity) {
                probe_for_unboundedness(workspace, start, start.point - origin);
            }
            if (start.stop != Stop::Converged) {
                break;
            }
            if (crossings-- > 0 && cross_near_ties(workspace, start, method->subproblem())) {
                continue;
            }
            if (options.method == Method::Auto && workspace.surrogate().equals_objective()) {
                polish(workspace, start, method->subproblem());
            }
            const Vector limit = start.point;
            const Vector parameters = snap(workspace, start, options.tolerance);
            verdict = test_stationarity(workspace, start, method->subproblem());
            // MM-1 keeps the pieces that led it here, also when snapping puts it on a tie with others.
            const bool meets_tie = start.point != limit && verdict.certificate.ties > 0;
            const bool stays = options.method == Method::Mm1 && (verdict.needs_other_choice || meets_tie);
            if (verdict.finding == Finding::Descends && !stays) {
                start.point = verdict.lower_point;
                start.value = verdict.lower_value;
            } else if (verdict.finding == Finding::Unresolved) {
                ++unresolved;
                tolerance /= 100;
            } else {
                Result result = conclude(workspace, start, parameters, verdict);
                result.recedes = recedes(workspace, start, start.point) || recedes(workspace, start, start.last_step);
                return result;
            }
        }
    }
    const Vector parameters = start.stop == Stop::Infeasible ? workspace.problem.to_parameters(start.point)
                                                             : snap(workspace, start, options.tolerance);
    return conclude(workspace, start, parameters, start.stop == Stop::Converged ? verdict : Verdict{});
}

Result conclude(Workspace& workspace, const Start& start, const Vector& parameters, const Verdict& verdict) {
    const Problem& problem = workspace.problem;
    Result result;
    result.status = status_of(workspace, start.stop, verdict.finding);
    result.parameters.assign(parameters.begin(), parameters.end());
    result.certificate = verdict.certificate;
    result.history = start.history;
    if (result.status == Status::NotStationary && verdict.lower_point.size() > 0) {
        const Vector step = problem.to_parameters(verdict.lower_point - start.point);
        result.certificate.direction.assign(step.begin(), step.end());
        result.certificate.decrease = problem.objective_unit * (start.value - verdict.lower_value);
    }
    return result;
}

} // namespace dcmc::runtime
