#include "runtime/certificate/choice_test.hpp"

#include "runtime/mm/cancellation.hpp"
#include "runtime/mm/curve.hpp"
#include "runtime/mm/multiplier_loop.hpp"
#include "runtime/mm/restoration.hpp"

#include <algorithm>

namespace dcmc::runtime {

using Finding = Verdict::Finding;
using Outcome = Cancellation::Outcome;

ChoiceTest::ChoiceTest(Workspace& workspace, Start& start, const Subproblem& subproblem, Verdict& verdict)
    : workspace_(workspace), start_(start), subproblem_(subproblem), verdict_(verdict),
      first_sigma_(std::clamp(subproblem.sigma, settings.least_first_sigma, settings.most_first_sigma)),
      scale_(scale_of(workspace.problem, start.value)),
      tolerance_(workspace.absolute_tolerance(workspace.options.tolerance, start.value)) {
    subproblem_.centre = start.point;
    verdict.tolerance = tolerance_;
    verdict.certificate.tested = true;
    verdict.certificate.residual = 0;
    verdict.certificate.tolerance = tolerance_ / scale_;
}

bool ChoiceTest::passes_at_once() {
    const bool passes = is_at_floor() || is_proven_by_multipliers();
    verdict_.finding = passes ? Finding::Stationary : Finding::Unresolved;
    return passes;
}

/// A loss that has all but vanished has no size left, and is judged against its own scale.
bool ChoiceTest::is_at_floor() {
    const Problem& problem = workspace_.problem;
    const double excess = std::max(start_.value - problem.floor, 0.0);
    const double vanished = least_objective_scale * problem.frame_origin().own_scale;
    if (excess > tolerance_ && excess <= workspace_.options.tolerance * vanished) {
        verdict_.tolerance = workspace_.options.tolerance * vanished;
        verdict_.certificate.tolerance = workspace_.options.tolerance;
        verdict_.certificate.residual = std::min(excess / vanished, workspace_.options.tolerance);
        return true;
    }
    note_residual(excess <= tolerance_ ? excess : 0);
    return excess <= tolerance_;
}

bool ChoiceTest::is_proven_by_multipliers() {
    if (!is_convex()) {
        return false;
    }
    subproblem_.iterate = start_.point;
    subproblem_.sigma = settings.lagrangian_sigma;
    const Cancellation found =
        seek_cancellation(subproblem_, {.share = cancellation_share(true), .least_value = start_.value - tolerance_});
    if (found.outcome == Outcome::Cancelled) {
        ++verdict_.certificate.choices_checked;
        note_residual(start_.value - found.value);
    }
    return found.outcome == Outcome::Cancelled;
}

bool ChoiceTest::passes_nearby() {
    ++verdict_.certificate.choices_checked;
    subproblem_.iterate = start_.point;
    subproblem_.sigma = first_sigma_;
    subproblem_.c = test_proximal_weight(workspace_.problem, start_.value);
    const double most_fall = bound_fall(tolerance_, true);
    note_residual(most_fall);
    verdict_.finding = most_fall <= tolerance_ ? Finding::Stationary : verdict_.finding;
    return most_fall <= tolerance_;
}

bool ChoiceTest::passes_further() {
    const double allowed = is_convex() ? tolerance_ : settings.far_tolerances * tolerance_;
    CancellationGoal goal{.share = cancellation_share(true),
                          .least_value = start_.value - allowed,
                          .most_steps = is_convex() ? settings.most_convex_steps : settings.most_nonconvex_steps};
    for (int round = 0, unfinished = 0; round < settings.most_relaxations; ++round) {
        const Cancellation found = seek_cancellation(subproblem_, goal);
        if (found.outcome == Outcome::Cancelled && is_convex()) {
            note_residual(start_.value - found.value);
            verdict_.finding = Finding::Stationary;
            return true;
        }
        if (found.outcome == Outcome::Cancelled) {
            break;
        }
        if (found.outcome == Outcome::Unfinished) {
            if (!is_convex() || ++unfinished > settings.most_softenings) {
                break;
            }
            goal.share = cancellation_share(false);
            subproblem_.update_multipliers();
            subproblem_.sigma /= settings.softening;
            subproblem_.c = test_proximal_weight(workspace_.problem, start_.value);
            continue;
        }
        subproblem_.c /= settings.far_relaxation;
        if (const double most_fall = bound_fall(allowed, false); !(most_fall <= allowed)) {
            if (is_convex() ||
                (verdict_.finding == Finding::Descends && start_.value - verdict_.lower_value > allowed)) {
                note_residual(most_fall);
                return false;
            }
            break;
        }
    }
    verdict_.finding = is_convex() ? Finding::Unresolved : Finding::Stationary;
    if (is_convex() || descends_along_curve()) {
        return false;
    }
    // A search for a descent that was cut short has shown nothing.
    verdict_.finding = workspace_.deadline.has_passed() ? Finding::Unresolved : Finding::Stationary;
    return verdict_.finding == Finding::Stationary;
}

bool ChoiceTest::descends_along_curve() {
    // It moves the anchor, which would undo any choice but the first.
    if (verdict_.certificate.choices_checked != 1 || !has_curved_kinks(*workspace_.problem.program)) {
        return false;
    }
    // The point may be off its kinks by rounding. The nearby minimiser is on them, so the way from it lies along them.
    const CurvePoint far{subproblem_.iterate, subproblem_.smoothed()};
    subproblem_.iterate = start_.point;
    subproblem_.c = test_proximal_weight(workspace_.problem, start_.value);
    subproblem_.minimise({.negligible = settings.curve_accuracy * tolerance_});
    const CurvePoint near{subproblem_.iterate, subproblem_.smoothed()};
    const double fall = near.value - far.value;
    const double promise = settings.curve_tolerances * tolerance_;
    if (!(fall > 0)) {
        return false;
    }
    std::optional<CurvePoint> found =
        follow_curve(workspace_, start_, near.point, promise / fall * (far.point - near.point), promise);
    const double asked = workspace_.options.tolerance * workspace_.problem.frame_origin().size;
    if (!found || start_.value - found->value <= std::max(settings.far_tolerances * asked, promise)) {
        return false;
    }
    verdict_.finding = Finding::Descends;
    verdict_.lower_point = std::move(found->point);
    verdict_.lower_value = found->value;
    note_residual(start_.value - found->value);
    return true;
}

double ChoiceTest::bound_fall(double allowed, bool proven) {
    verdict_.finding = Finding::Unresolved;
    const Accuracy accuracy{.negligible = settings.subproblem_accuracy * allowed, .proven = proven};
    double most_fall = infinity;
    run_multiplier_loop(
        subproblem_, settings.schedule, [&] { return accuracy; },
        [&](const Round& round) {
            most_fall = start_.value - round.minimum;
            return most_fall <= allowed || finds_fall(round.index, most_fall, allowed) ? Next::Stop
                                                                                       : Next::UpdateAndStiffen;
        });
    return most_fall;
}

bool ChoiceTest::finds_fall(int round, double most_fall, double allowed) {
    const Evaluation at = subproblem_.exact();
    const double least_fall = start_.value - at.value - subproblem_.proximal_term();
    const bool is_strict = round < settings.strict_rounds;
    const double violation = (is_strict ? feasibility_target : feasibility_tolerance) * std::max(1.0, least_fall);
    const bool falls = at.violation <= violation && least_fall > (is_strict ? most_fall : allowed) / 2;
    if (falls) {
        verdict_.lower_value = start_.value;
        const Vector step = subproblem_.iterate - start_.point;
        follow_descent(step, violation);
        // Where a model with a remainder is flat, a long step drifts, and the drift may be what fails.
        const auto falls_short = [&] {
            return workspace_.problem.origin && start_.value - verdict_.lower_value <= allowed;
        };
        if (workspace_.surrogate().has_remainder() && falls_short()) {
            const double least = settings.dominant_share * step.lpNorm<Eigen::Infinity>();
            follow_descent((step.array().abs() >= least).select(step, 0.0), violation);
        }
    }
    return falls;
}

void ChoiceTest::follow_descent(const Vector& step, double violation) {
    const auto is_lower = [&](double length) {
        Vector point = start_.point + length * step;
        const Evaluation at = try_step(workspace_, start_, point);
        const bool improves = at.value < verdict_.lower_value && at.value > -infinity &&
                              at.violation <= std::max(violation, feasibility_target * -at.value);
        if (improves) {
            verdict_.finding = Finding::Descends;
            verdict_.lower_point = std::move(point);
            verdict_.lower_value = at.value;
        }
        return improves;
    };
    double best = 0;
    double length = 1;
    for (int halving = 0; halving < settings.most_halvings; ++halving, length /= 2) {
        if (is_lower(length)) {
            best = length;
        } else if (best > 0) {
            break;
        }
    }
    const int lengthenings = best == 1 && workspace_.problem.origin ? settings.most_lengthenings : 0;
    for (int count = 0; count < lengthenings && is_lower(best *= settings.lengthening);) {
        ++count;
    }
}

double ChoiceTest::cancellation_share(bool at_finest) const {
    const Problem& problem = workspace_.problem;
    const bool is_fine = at_finest && verdict_.certificate.choices_checked <= 1 &&
                         problem.size() <= settings.most_finely_tested &&
                         problem.size() * problem.program->observations() <= settings.most_finely_tested_entries;
    const CancellationShares shares = is_convex() ? settings.convex_cancellation : settings.nonconvex_cancellation;
    return (is_fine ? shares.fine : shares.rough) * problem.frame_origin().collinearity;
}

void ChoiceTest::note_residual(double residual) {
    verdict_.certificate.residual = std::max(verdict_.certificate.residual, residual / scale_);
}

} // namespace dcmc::runtime
