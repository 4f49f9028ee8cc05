#include "runtime/finish.hpp"

#include "runtime/certificate/snapping.hpp"
#include "runtime/mm/descent.hpp"
#include "runtime/mm/projection.hpp"

namespace dcmc::runtime {
namespace {

using Finding = Verdict::Finding;

Status status_of(const Engine& engine, Stop stop, Finding finding) {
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
        return engine.problem.program->is_convex() ? Status::Optimal : Status::Stationary;
    case Finding::WeaklyStationary:
        return Status::WeaklyStationary;
    case Finding::Descends:
        return Status::NotStationary;
    case Finding::Unresolved:
        break;
    }
    return engine.deadline.has_passed() ? Status::LimitReached : Status::NumericalFailure;
}

/// An objective that is right to 16 digits fixes the parameters to only 8. So, on a convex program, this goes on for
/// as long as the steps shrink quickly.
void polish(Engine& engine, Run& run, Subproblem& subproblem) {
    const double usual = std::exchange(subproblem.c, std::min(subproblem.c, 1e-6));
    const double rounding = 1e-14 * std::max(1.0, std::abs(run.value)); // A small value may be a large difference.
    double longest = 1e-3;
    for (int round = 0; round < 4 && longest > 1e-10 && !engine.deadline.has_passed(); ++round) {
        subproblem.centre = subproblem.iterate = run.point;
        const bool solved = std::isfinite(subproblem.minimise({run.value, 1e-22 * scale_of(run.value)}));
        const double length = (subproblem.iterate - run.point).norm();
        const Evaluation trial = engine.exact(subproblem.iterate);
        if (!solved || !(length <= longest) || trial.violation > feasibility_target ||
            !(trial.value <= run.value + rounding)) {
            break;
        }
        run.point = subproblem.iterate;
        run.value = trial.value;
        subproblem.update_multipliers();
        longest = length / 4;
    }
    subproblem.c = usual;
    std::ignore = subproblem.take_residuals();
}

} // namespace

Result finish(Engine& engine, Run& run) {
    const Options& options = engine.options;
    const Vector start = run.point;
    Verdict verdict;
    if (run.has_multipliers) {
        const Vector parameters = snap(engine, run, options.tolerance);
        Subproblem subproblem(engine, engine.model(), run);
        engine.model().anchor(engine.objective, run.point);

        subproblem.sigma = 1e4;
        verdict = test_stationarity(engine, run, subproblem);
        if (verdict.finding == Finding::Stationary) {
            return conclude(engine, run, parameters, verdict);
        }
    }
    if (run.stop == Stop::Converged) {
        const std::unique_ptr<LocalMethod> method = local_method(engine, run);
        // A convex solve gains digits cheaply, and its users compare coefficients.
        double tolerance = options.tolerance * (engine.model().is_exact() ? 1e-3 : 0.1);
        int crossings = options.method == Method::Auto ? 20 : 0;
        for (int unresolved = 0; unresolved < 3;) {
            method->descend(tolerance);
            if (run.stop == Stop::Converged && engine.problem.floor == -infinity) {
                probe_for_unboundedness(engine, run, run.point - start);
            }
            if (run.stop != Stop::Converged) {
                break;
            }
            if (crossings-- > 0 && cross_near_ties(engine, run, method->subproblem())) {
                continue;
            }
            if (options.method == Method::Auto && engine.model().is_exact()) {
                polish(engine, run, method->subproblem());
            }
            const Vector limit = run.point;
            const Vector parameters = snap(engine, run, options.tolerance);
            verdict = test_stationarity(engine, run, method->subproblem());
            // MM-1 keeps the pieces that led it here, also when snapping puts it on a tie with others.
            const bool meets_tie = run.point != limit && verdict.certificate.ties > 0;
            const bool stays = options.method == Method::Mm1 && (verdict.needs_other_choice || meets_tie);
            if (verdict.finding == Finding::Descends && !stays) {
                run.point = verdict.lower_point;
                run.value = verdict.lower_value;
            } else if (verdict.finding == Finding::Unresolved) {
                ++unresolved;
                tolerance /= 100;
            } else {
                Result result = conclude(engine, run, parameters, verdict);
                result.recedes = recedes(engine, run, run.point) || recedes(engine, run, run.last_step);
                return result;
            }
        }
    }
    const Vector parameters =
        run.stop == Stop::Infeasible ? engine.problem.to_parameters * run.point : snap(engine, run, options.tolerance);
    return conclude(engine, run, parameters, run.stop == Stop::Converged ? verdict : Verdict{});
}

Result conclude(Engine& engine, const Run& run, const Vector& parameters, const Verdict& verdict) {
    const Problem& problem = engine.problem;
    Result result;
    result.status = status_of(engine, run.stop, verdict.finding);
    result.parameters.assign(parameters.begin(), parameters.end());
    result.certificate = verdict.certificate;
    result.history = run.history;
    if (result.status == Status::NotStationary && verdict.lower_point.size() > 0) {
        const Vector step = problem.to_parameters * (verdict.lower_point - run.point);
        result.certificate.direction.assign(step.begin(), step.end());
        result.certificate.decrease = problem.objective_unit * (run.value - verdict.lower_value);
    }
    return result;
}

} // namespace dcmc::runtime
