#include "runtime/certificate/stationarity.hpp"

#include "runtime/certificate/coverage.hpp"
#include "runtime/certificate/settings.hpp"
#include "runtime/mm/multiplier_loop.hpp"
#include "runtime/support/invariant.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace dcmc::runtime {
namespace {

using Finding = Verdict::Finding;

class Test {
public:
    Test(Workspace& workspace, Start& start, const Subproblem& subproblem, double width)
        : workspace_(workspace), start_(start), surrogate_(workspace.surrogate()), subproblem_(subproblem),
          first_sigma_(std::clamp(subproblem.sigma, settings.least_first_sigma, settings.most_first_sigma)),
          tolerance_(absolute_tolerance(workspace.options.tolerance, start.value)) {
        surrogate_.anchor(workspace.objective, start.point);
        ties_ = find_ties(workspace, surrogate_, start.point, width);
        choices_.assign(ties_.size(), 0);
        subproblem_.centre = start.point;
        subproblem_.c = test_proximal_weight(start.value);
        verdict_.certificate.tested = true;
        verdict_.certificate.residual = 0;
        verdict_.certificate.tolerance = tolerance_ / scale_of(start.value);
        verdict_.certificate.ties = std::ssize(ties_);
    }

    Verdict decide() && {
        // No point at all is lower by more than the tolerance.
        if (const double excess = start_.value - workspace_.problem.floor; excess <= tolerance_) {
            note_residual(excess);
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
            passes();
        }
        return verdict_;
    }

private:
    static constexpr const TestSettings& settings = test_settings;

    void note_residual(double residual) {
        verdict_.certificate.residual = std::max(verdict_.certificate.residual, residual / scale_of(start_.value));
    }

    /// Moves each of these ties on to its next choice.
    void advance(const std::vector<Index>& ties) {
        for (const Index t : ties) {
            choose(surrogate_, ties_[t], ++choices_[t] %= ties_[t].choices());
        }
    }

    /// Solves for the current choice, until the surrogate's fall is proven small or is found to be large.
    bool passes() {
        ++verdict_.certificate.choices_checked;
        verdict_.finding = Finding::Unresolved;
        subproblem_.iterate = start_.point;
        subproblem_.sigma = first_sigma_;
        const Accuracy accuracy{.negligible = settings.subproblem_accuracy * tolerance_, .proven = true};
        double most_fall = infinity;
        run_multiplier_loop(
            subproblem_, settings.schedule, [&] { return accuracy; },
            [&](const Round& round) {
                most_fall = start_.value - round.minimum;
                return most_fall <= tolerance_ || finds_fall(round, most_fall) ? Next::Stop : Next::UpdateAndStiffen;
            });
        note_residual(most_fall);
        if (!(most_fall <= tolerance_)) {
            return false;
        }
        verdict_.finding = Finding::Stationary;
        find_open_ties();
        return true;
    }

    /// Whether the iterate shows that the surrogate does fall. If so, it is followed.
    bool finds_fall(const Round& round, double most_fall) {
        const Evaluation at = subproblem_.exact();
        const double least_fall = start_.value - at.value - subproblem_.proximal_term();
        const bool is_strict = round.index < settings.strict_rounds;
        const bool falls = at.violation <= (is_strict ? feasibility_target : feasibility_tolerance) &&
                           least_fall > (is_strict ? most_fall : tolerance_) / 2;
        if (falls) {
            follow_descent();
        }
        return falls;
    }

    /// The surrogate falls towards the iterate. With a remainder, the objective may only do so nearby.
    void follow_descent() {
        verdict_.lower_value = start_.value;
        Vector step = subproblem_.iterate - start_.point;
        for (int halving = 0; halving < settings.most_halvings; ++halving, step /= 2) {
            const Evaluation at = workspace_.exact(start_.point + step);
            if (at.value < verdict_.lower_value && at.violation <= feasibility_tolerance) {
                verdict_.finding = Finding::Descends;
                verdict_.lower_point = start_.point + step;
                verdict_.lower_value = at.value;
            } else if (verdict_.finding == Finding::Descends) {
                return;
            }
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
        double allowance = settings.ignored_slope_share * std::sqrt(2 * subproblem_.c * tolerance_);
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
    double tolerance_;
    std::vector<Tie> ties_;
    /// The choice in use at each tie.
    std::vector<Index> choices_;
    /// The ties that the last choice which passed left uncovered.
    std::vector<Index> open_;
    Verdict verdict_;
};

} // namespace

Verdict test_stationarity(Workspace& workspace, Start& start, const Subproblem& subproblem) {
    Verdict verdict = Test(workspace, start, subproblem, test_settings.tie_width).decide();
    DCMC_INVARIANT(verdict.finding != Finding::Descends || verdict.lower_value < start.value);
    DCMC_INVARIANT(verdict.finding != Finding::Stationary ||
                   !(verdict.certificate.residual > verdict.certificate.tolerance));
    return verdict;
}

bool cross_near_ties(Workspace& workspace, Start& start, const Subproblem& subproblem) {
    const Verdict verdict = Test(workspace, start, subproblem, workspace.options.epsilon).try_others();
    const bool is_worthwhile =
        verdict.finding == Finding::Descends &&
        start.value - verdict.lower_value > test_settings.least_crossing_gain * scale_of(start.value);
    if (is_worthwhile) {
        start.point = verdict.lower_point;
        start.value = verdict.lower_value;
    }
    return is_worthwhile;
}

} // namespace dcmc::runtime
