#include "runtime/finish.hpp"

#include "runtime/certificate/settings.hpp"
#include "runtime/certificate/snapping.hpp"
#include "runtime/mm/methods.hpp"
#include "runtime/mm/unboundedness.hpp"
#include "runtime/support/invariant.hpp"

namespace dcmc::runtime {
namespace {

using Finding = Verdict::Finding;

/// MM stops at this share of the test's tolerance, so that the first test is likely to pass. A convex solve goes
/// further: it gains digits cheaply, and its users compare coefficients.
constexpr double descent_share = 0.1;
constexpr double convex_descent_share = 1e-3;
/// A test that cannot decide sends MM on with a tolerance so many times finer. By the third, the default tolerance has
/// come down to rounding error.
constexpr double tolerance_refinement = 100;
constexpr int most_unresolved_tests = 3;
/// Each try at crossing near kinks costs a solve, and each success a descent, for a gain that shrinks quickly.
constexpr int most_crossings = 20;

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

/// A point as it was tested, and what the test found.
struct Tested {
    Vector parameters;
    Verdict verdict;
    /// Whether snapping moved the point onto a tie.
    bool was_snapped_to_tie = false;
};

/// The search has left the multipliers that should prove its point, so the test needs no descent before it.
Tested test_with_known_multipliers(Workspace& workspace, Start& start) {
    Vector parameters = snap(workspace, start, workspace.options.tolerance);
    Subproblem subproblem(workspace, workspace.surrogate(), start);
    subproblem.sigma = test_settings.most_first_sigma;
    return {std::move(parameters), test_stationarity(workspace, start, subproblem)};
}

/// For a start that ends without a verdict, or with one that could not decide.
Result conclude_unproven(Workspace& workspace, Start& start, const Verdict& verdict) {
    const Vector parameters = start.stop == Stop::Infeasible ? workspace.problem.to_parameters(start.point)
                                                             : snap(workspace, start, workspace.options.tolerance);
    return conclude(workspace, start, parameters, verdict);
}

class Finisher {
public:
    /// `origin` is where the start stood when the search ended.
    Finisher(Workspace& workspace, Start& start, Vector origin)
        : workspace_(workspace), start_(start), origin_(std::move(origin)), method_(local_method(workspace, start)),
          tolerance_(workspace.options.tolerance *
                     (workspace.surrogate().equals_objective() ? convex_descent_share : descent_share)) {}

    Result run() && {
        for (int unresolved = 0; descend();) {
            if (crosses_near_tie()) {
                continue;
            }
            method_->polish();
            const Tested tested = snap_and_test();
            if (tested.verdict.finding == Finding::Unresolved) {
                if (++unresolved == most_unresolved_tests) {
                    return conclude_unproven(workspace_, start_, tested.verdict);
                }
                tolerance_ /= tolerance_refinement;
            } else if (follows_descent(tested)) {
                start_.point = tested.verdict.lower_point;
                start_.value = tested.verdict.lower_value;
            } else {
                return conclude_tested(tested);
            }
        }
        return conclude_unproven(workspace_, start_, {});
    }

private:
    /// False if the start has stopped.
    bool descend() {
        method_->descend(tolerance_);
        if (start_.stop == Stop::Converged) {
            probe_for_unboundedness(workspace_, start_, start_.point - origin_);
        }
        return start_.stop == Stop::Converged;
    }

    bool crosses_near_tie() {
        return method_->crosses_near_ties() && crossings_++ < most_crossings &&
               cross_near_ties(workspace_, start_, method_->subproblem());
    }

    Tested snap_and_test() {
        const Vector limit = start_.point;
        Tested tested{.parameters = snap(workspace_, start_, workspace_.options.tolerance)};
        tested.verdict = test_stationarity(workspace_, start_, method_->subproblem());
        tested.was_snapped_to_tie = start_.point != limit && tested.verdict.certificate.ties > 0;
        return tested;
    }

    /// A method that keeps the pieces which led it here does so also when snapping puts it on a tie with others.
    [[nodiscard]] bool follows_descent(const Tested& tested) const {
        const bool changes_pieces = tested.verdict.needs_other_choice || tested.was_snapped_to_tie;
        return tested.verdict.finding == Finding::Descends && !(changes_pieces && method_->keeps_its_pieces());
    }

    Result conclude_tested(const Tested& tested) {
        Result result = conclude(workspace_, start_, tested.parameters, tested.verdict);
        result.recedes = recedes(workspace_, start_, start_.point) || recedes(workspace_, start_, start_.last_step);
        return result;
    }

    Workspace& workspace_;
    Start& start_;
    Vector origin_;
    std::unique_ptr<LocalMethod> method_;
    double tolerance_;
    int crossings_ = 0;
};

} // namespace

Result finish(Workspace& workspace, Start& start) {
    Vector origin = start.point;
    if (start.has_multipliers) {
        if (const Tested tested = test_with_known_multipliers(workspace, start);
            tested.verdict.finding == Finding::Stationary) {
            return conclude(workspace, start, tested.parameters, tested.verdict);
        }
    }
    return start.stop == Stop::Converged ? Finisher(workspace, start, std::move(origin)).run()
                                         : conclude_unproven(workspace, start, {});
}

Result conclude(Workspace& workspace, const Start& start, const Vector& parameters, const Verdict& verdict) {
    const Problem& problem = workspace.problem;
    Result result;
    result.status = status_of(workspace, start.stop, verdict.finding);
    DCMC_INVARIANT(result.status > Status::WeaklyStationary || verdict.certificate.tested);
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
