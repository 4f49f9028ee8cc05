#include "runtime/certificate/stationarity.hpp"

#include "runtime/certificate/coverage.hpp"
#include "runtime/certificate/settings.hpp"
#include "runtime/mm/cancellation.hpp"
#include "runtime/mm/multiplier_loop.hpp"
#include "runtime/referee/referee.hpp"
#include "runtime/support/invariant.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace dcmc::runtime {
namespace {

using Finding = Verdict::Finding;
using Outcome = Cancellation::Outcome;

class Test {
public:
    Test(Workspace& workspace, Start& start, const Subproblem& subproblem, double width)
        : workspace_(workspace), start_(start), surrogate_(workspace.surrogate()), subproblem_(subproblem),
          first_sigma_(std::clamp(subproblem.sigma, settings.least_first_sigma, settings.most_first_sigma)),
          scale_(scale_of(workspace.problem, start.value)),
          tolerance_(workspace.absolute_tolerance(workspace.options.tolerance, start.value)) {
        surrogate_.anchor(workspace.objective, start.point);
        ties_ = find_ties(workspace, surrogate_, start.point, width);
        choices_.assign(ties_.size(), 0);
        subproblem_.centre = start.point;
        verdict_.certificate.tested = true;
        verdict_.certificate.residual = 0;
        verdict_.certificate.tolerance = tolerance_ / scale_;
        verdict_.certificate.ties = std::ssize(ties_);
    }

    Verdict decide() && {
        if (is_at_floor() || is_proven_by_multipliers()) {
            verdict_.finding = Finding::Stationary;
            return verdict_;
        }
        if (!passes()) {
            return verdict_;
        }
        verdict_.needs_other_choice = true;
        verdict_.certificate.open_ties = std::ssize(open_);
        for (int round = 0; round < settings.rounds_before_branching && !open_.empty(); ++round) {
            advance(open_);
            if (!passes()) {
                return verdict_;
            }
        }
        std::vector<bool> fixed(ties_.size());
        if (!enumerate(fixed) && verdict_.finding == Finding::Stationary && sample()) {
            verdict_.finding = Finding::WeaklyStationary;
        }
        return verdict_;
    }

    /// Tries the next piece at every tie.
    Verdict try_others() && {
        std::vector<Index> all(ties_.size());
        std::iota(all.begin(), all.end(), 0);
        if (!all.empty()) {
            advance(all);
            passes_nearby();
        }
        return verdict_;
    }

private:
    static constexpr const TestSettings& settings = test_settings;

    void note_residual(double residual) {
        verdict_.certificate.residual = std::max(verdict_.certificate.residual, residual / scale_);
    }

    /// Moves each of these ties on to its next choice.
    void advance(const std::vector<Index>& ties) {
        for (const Index t : ties) {
            choose(surrogate_, ties_[t], ++choices_[t] %= ties_[t].choices());
        }
    }

    [[nodiscard]] bool is_convex() const { return workspace_.problem.program->is_convex(); }

    /// Where Newton steps are cheap, the first choice is tested to a finer share.
    [[nodiscard]] double cancellation_share(bool at_finest) const {
        const Problem& problem = workspace_.problem;
        const bool is_fine = at_finest && verdict_.certificate.choices_checked <= 1 &&
                             problem.size() <= settings.most_finely_tested &&
                             problem.size() * problem.program->observations() <= settings.most_finely_tested_entries;
        const CancellationShares shares = is_convex() ? settings.convex_cancellation : settings.nonconvex_cancellation;
        return (is_fine ? shares.fine : shares.rough) * (problem.origin ? problem.origin->collinearity : 1);
    }

    /// No point at all is lower by more than the tolerance. A loss that has all but vanished has no size left, and is
    /// judged against its own scale.
    bool is_at_floor() {
        const Problem& problem = workspace_.problem;
        const double excess = std::max(start_.value - problem.floor, 0.0);
        const double vanished = least_objective_scale * (problem.origin ? problem.origin->own_scale : 0);
        if (excess > tolerance_ && excess <= workspace_.options.tolerance * vanished) {
            verdict_.certificate.tolerance = workspace_.options.tolerance;
            verdict_.certificate.residual = std::min(excess / vanished, workspace_.options.tolerance);
            return true;
        }
        note_residual(excess <= tolerance_ ? excess : 0);
        return excess <= tolerance_;
    }

    /// A convex solve often leaves multipliers whose Lagrangian is level at the point. That takes no Newton matrix.
    bool is_proven_by_multipliers() {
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

    bool passes() {
        if (!passes_nearby()) {
            return false;
        }
        find_open_ties();
        return passes_further();
    }

    /// Solves for the current choice with the test's proximal weight.
    bool passes_nearby() {
        ++verdict_.certificate.choices_checked;
        subproblem_.iterate = start_.point;
        subproblem_.sigma = first_sigma_;
        subproblem_.c = test_proximal_weight(workspace_.problem, start_.value);
        const double most_fall = bound_fall(tolerance_, true);
        note_residual(most_fall);
        verdict_.finding = most_fall <= tolerance_ ? Finding::Stationary : verdict_.finding;
        return most_fall <= tolerance_;
    }

    /// A small slope is not a small gap: the proximal weight falls until the slopes cancel without it. That is the
    /// proof of `optimal`. On a nonconvex model it only looks for a descent, and passes if it finds none.
    bool passes_further() {
        const double allowed = is_convex() ? tolerance_ : settings.far_tolerances * tolerance_;
        CancellationGoal goal{.share = cancellation_share(true),
                                    .least_value = start_.value - allowed,
                                    .most_steps = is_convex() ? settings.most_convex_steps : settings.most_nonconvex_steps};
        for (int round = 0; round < settings.most_relaxations; ++round) {
            const Cancellation found = seek_cancellation(subproblem_, goal);
            if (found.outcome == Outcome::Cancelled) {
                note_residual(is_convex() ? start_.value - found.value : 0);
                verdict_.finding = Finding::Stationary;
                return true;
            }
            if (found.outcome == Outcome::Unfinished) {
                if (!is_convex() || goal.share == cancellation_share(false)) {
                    break;
                }
                goal.share = cancellation_share(false);
                continue;
            }
            subproblem_.c /= settings.far_relaxation;
            if (const double most_fall = bound_fall(allowed, false); !(most_fall <= allowed)) {
                if (is_convex() || (verdict_.finding == Finding::Descends && start_.value - verdict_.lower_value > allowed)) {
                    note_residual(most_fall);
                    return false;
                }
                break;
            }
        }
        verdict_.finding = is_convex() ? Finding::Unresolved : Finding::Stationary;
        return !is_convex();
    }

    /// Solves the subproblem until the surrogate's fall is shown to be within what is allowed, or is found to be large.
    double bound_fall(double allowed, bool proven) {
        verdict_.finding = Finding::Unresolved;
        const Accuracy accuracy{.negligible = settings.subproblem_accuracy * allowed, .proven = proven};
        double most_fall = infinity;
        run_multiplier_loop(
            subproblem_, settings.schedule, [&] { return accuracy; },
            [&](const Round& round) {
                most_fall = start_.value - round.minimum;
                return most_fall <= allowed || finds_fall(round, most_fall, allowed) ? Next::Stop : Next::UpdateAndStiffen;
            });
        return most_fall;
    }

    /// Whether the iterate shows that the surrogate does fall. If so, it is followed.
    bool finds_fall(const Round& round, double most_fall, double allowed) {
        const Evaluation at = subproblem_.exact();
        const double least_fall = start_.value - at.value - subproblem_.proximal_term();
        const bool is_strict = round.index < settings.strict_rounds;
        const double violation = (is_strict ? feasibility_target : feasibility_tolerance) * std::max(1.0, least_fall);
        const bool falls = at.violation <= violation && least_fall > (is_strict ? most_fall : allowed) / 2;
        if (falls) {
            verdict_.lower_value = start_.value;
            const Vector step = subproblem_.iterate - start_.point;
            follow_descent(step, violation);
            // Where a model with a remainder is flat, a long step drifts, and the drift may be what fails.
            if (surrogate_.has_remainder() && workspace_.problem.origin && start_.value - verdict_.lower_value <= allowed) {
                const double least = settings.dominant_share * step.lpNorm<Eigen::Infinity>();
                follow_descent((step.array().abs() >= least).select(step, 0.0), violation);
            }
        }
        return falls;
    }

    /// The surrogate falls along the step. With a remainder, the objective may only do so nearby.
    void follow_descent(const Vector& step, double violation) {
        const auto is_lower = [&](double length) {
            Vector point = start_.point + length * step;
            const Evaluation at = workspace_.try_point(point);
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

    /// The ties whose choice matters, the weightiest first.
    void find_open_ties() {
        open_.resize(ties_.size());
        if (ties_.empty()) {
            return;
        }
        const std::vector<double> weights = uncovered_weights(workspace_, subproblem_, ties_);
        std::iota(open_.begin(), open_.end(), 0);
        std::ranges::stable_sort(open_, std::greater(), [&](Index t) { return weights[t]; });
        const bool are_few = std::ranges::count_if(weights, [](double weight) { return weight > 0; }) <= settings.few_ties;
        double allowance = are_few ? 0 : settings.ignored_slope_share * std::sqrt(2 * subproblem_.c * tolerance_);
        while (!open_.empty() && weights[open_.back()] <= allowance) {
            allowance -= weights[open_.back()];
            open_.pop_back();
        }
    }

    /// The current choice has passed. Branches on an open tie that is not fixed, until none is left.
    /// Any direction follows one branch to a leaf, where each tie either agrees with it or is covered.
    bool enumerate(std::vector<bool>& fixed) { // NOLINT(misc-no-recursion): no deeper than `max_choices`
        std::vector<Index> free = open_;
        std::erase_if(free, [&](Index t) { return fixed[t]; });
        if (free.empty()) {
            return true;
        }
        const Index left = workspace_.options.max_choices - verdict_.certificate.choices_checked;
        Tie& tie = ties_[free[0]];
        if (!tie.kink->is_polyhedral() ||
            std::exp2(static_cast<double>(free.size()) - settings.ties_expected_to_close) > static_cast<double>(left)) {
            return false;
        }
        fixed[free[0]] = true;
        for (Index branch = 0; branch < tie.choices(); ++branch) {
            if (branch > 0) {
                advance({free[0]});
            }
            const bool affordable = verdict_.certificate.choices_checked < workspace_.options.max_choices;
            if ((branch > 0 && (!affordable || !passes())) || !enumerate(fixed)) {
                return false;
            }
        }
        fixed[free[0]] = false;
        return true;
    }

    /// Tries changes of one tie, then the choices that random directions make. False if one fails.
    bool sample() {
        const Index budget = std::max(1, workspace_.options.max_choices / settings.sampling_divisor);
        Index tried = 0;
        for (const Index t : std::vector(open_)) {
            const Index kept = choices_[t];
            for (Index other = 1; other < ties_[t].choices() && tried < budget; ++other, ++tried) {
                advance({t});
                if (!passes()) {
                    return false;
                }
            }
            choose(surrogate_, ties_[t], choices_[t] = kept);
        }
        for (tried = 0; tried < budget; ++tried) {
            const Vector direction = Vector::NullaryExpr(start_.point.size(), [&] { return start_.random.normal(); });
            choose_as_at(workspace_, surrogate_, ties_,
                         start_.point + settings.sample_widths * settings.tie_width * direction);
            if (!passes()) {
                return false;
            }
        }
        return true;
    }

    Workspace& workspace_;
    Start& start_;
    Surrogate& surrogate_;
    Subproblem subproblem_;
    double first_sigma_;
    double scale_;
    double tolerance_;
    std::vector<Tie> ties_;
    /// The choice in use at each tie.
    std::vector<Index> choices_;
    /// The ties that the last choice which passed left uncovered.
    std::vector<Index> open_;
    Verdict verdict_;
};

/// A refutation has no lower point in the frame, whose units it has just shown to be wrong.
void consult_referee(const Workspace& workspace, Verdict& verdict) {
    const Problem& problem = workspace.problem;
    const double scale = scale_of(problem, 0) * problem.objective_unit;
    const double vanished = least_objective_scale * problem.origin->own_scale * problem.objective_unit;
    const double tolerance = verdict.certificate.tolerance * (-problem.floor * problem.objective_unit < vanished ? std::max(scale, vanished) : scale);
    const double tolerances =
        problem.program->is_convex() ? test_settings.referee_tolerances : test_settings.far_tolerances;
    if (std::optional<Refutation> refutation =
            refute(*problem.program, span_of(problem.origin->parameters), tolerances * tolerance)) {
        verdict.finding = Finding::Descends;
        verdict.needs_other_choice = false;
        verdict.lower_point.resize(0);
        verdict.certificate.residual = refutation->decrease / scale;
        verdict.certificate.direction = std::move(refutation->step);
        verdict.certificate.decrease = refutation->decrease;
    }
}

} // namespace

Verdict test_stationarity(Workspace& workspace, Start& start) {
    const Problem& problem = workspace.problem;
    DCMC_INVARIANT(problem.origin.has_value() && start.point.isZero(0));
    Subproblem subproblem(workspace, workspace.surrogate(), start);
    if (start.has_multipliers) {
        subproblem.sigma = test_settings.most_first_sigma;
    } else {
        subproblem.reset_multipliers();
    }
    Verdict verdict = Test(workspace, start, subproblem, test_settings.tie_width).decide();
    if (verdict.finding == Finding::WeaklyStationary) {
        Verdict narrow = Test(workspace, start, subproblem, test_settings.narrow_tie_width).decide();
        verdict = narrow.finding == Finding::Stationary ? std::move(narrow) : std::move(verdict);
    }
    Certificate& certificate = verdict.certificate;
    DCMC_INVARIANT(verdict.finding != Finding::Descends || verdict.lower_value < start.value);
    DCMC_INVARIANT(verdict.finding != Finding::Stationary || !(certificate.residual > certificate.tolerance));
    if (verdict.finding == Finding::Descends) {
        const Vector step = problem.coordinates.to_parameters * verdict.lower_point;
        certificate.direction.assign(step.begin(), step.end());
        certificate.decrease = -problem.objective_unit * verdict.lower_value;
    } else if (verdict.finding != Finding::Unresolved) {
        consult_referee(workspace, verdict);
    }
    return verdict;
}

bool cross_near_ties(Workspace& workspace, Start& start, const Subproblem& subproblem) {
    const Verdict verdict = Test(workspace, start, subproblem, workspace.options.epsilon).try_others();
    const bool is_worthwhile =
        verdict.finding == Finding::Descends &&
        start.value - verdict.lower_value > test_settings.least_crossing_gain * scale_of(workspace.problem, start.value);
    if (is_worthwhile) {
        start.point = verdict.lower_point;
        start.value = verdict.lower_value;
    }
    return is_worthwhile;
}

} // namespace dcmc::runtime
