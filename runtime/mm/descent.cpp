#include "runtime/mm/descent.hpp"

#include "runtime/mm/extrapolation.hpp"
#include "runtime/mm/multiplier_loop.hpp"
#include "runtime/mm/newton_finish.hpp"
#include "runtime/mm/restoration.hpp"
#include "runtime/mm/unboundedness.hpp"

#include <cmath>
#include <optional>
#include <tuple>

namespace dcmc::runtime {
namespace {

class AcceleratedMm final : public LocalMethod {
public:
    AcceleratedMm(Workspace& workspace, Start& start)
        : workspace_(workspace), start_(start), surrogate_(workspace.surrogate()),
          subproblem_(workspace, surrogate_, start),
          least_sigma_(start.temperature > 0 ? settings.sigma_times_temperature / start.temperature
                                             : settings.first_sigma) {
        surrogate_.anchor(workspace.objective, start.point);
        if (!std::exchange(start.has_multipliers, false)) {
            subproblem_.reset_multipliers();
        }
        subproblem_.c = surrogate_.has_remainder() ? settings.first_weight_with_remainder : settings.first_weight;
        subproblem_.sigma = least_sigma_;
    }

    void descend(double tolerance) override {
        Extrapolation extrapolation;
        for (bool goes_on = true; goes_on && start_.stop == Stop::Converged;) {
            if (workspace_.is_spent(start_)) {
                start_.stop = Stop::Limit;
                return;
            }
            if (workspace_.has_outgrown_units(start_)) {
                return;
            }
            const Vector before = start_.point;
            goes_on = step(workspace_.absolute_tolerance(tolerance, start_.value));
            if (goes_on && !surrogate_.equals_objective()) {
                extrapolation.improve(workspace_, start_, before);
            }
            workspace_.log_step(start_, surrogate_value_, subproblem_.take_residuals());
            watch_.observe(workspace_, start_, start_.point - before);
        }
    }

    /// On a convex program it goes on for as long as the steps shrink quickly.
    void polish() override {
        if (workspace_.problem.origin && suits_newton_finish(*workspace_.problem.program)) {
            finish_with_newton(workspace_, start_, subproblem_);
        }
        if (!surrogate_.equals_objective()) {
            return;
        }
        Subproblem& sub = subproblem_;
        const double usual = std::exchange(sub.c, std::min(sub.c, polish_settings.proximal_weight));
        const double rounding = polish_settings.rounding * std::max(1.0, std::abs(start_.value));
        double longest = polish_settings.longest_step;
        sub.centre = sub.iterate = start_.point;
        const auto accuracy = [&] {
            return Accuracy{.reference = start_.value,
                            .negligible = polish_settings.accuracy * scale_of(workspace_.problem, start_.value)};
        };
        run_multiplier_loop(sub, polish_settings.schedule, accuracy, [&](const Round& round) {
            const double length = (sub.iterate - start_.point).norm();
            trial_ = sub.iterate;
            const Evaluation trial = workspace_.try_point(trial_);
            if (!std::isfinite(round.minimum) || !(length <= longest) || trial.violation > feasibility_target ||
                !(trial.value <= start_.value + rounding)) {
                // Rough multipliers hold a parameter off its bound, and better ones may do.
                const bool may_retry = workspace_.problem.has_bounds && std::isfinite(round.minimum);
                return may_retry && length <= longest ? Next::Update : Next::Stop;
            }
            sub.centre = start_.point = trial_;
            start_.value = trial.value;
            longest = length / polish_settings.contraction;
            return longest > polish_settings.shortest_step ? Next::Update : Next::UpdateAndStop;
        });
        sub.c = usual;
        std::ignore = sub.take_residuals();
    }

    Subproblem& subproblem() override { return subproblem_; }
    [[nodiscard]] bool crosses_near_ties() const override { return true; }

private:
    static constexpr const DescentSettings& settings = descent_settings;

    /// How a step that was taken came about.
    struct Taken {
        bool was_held_back = false;
        /// Of the promise.
        double share_won = 0;
        bool took_one_round = false;
    };

    /// False when no worthwhile step is left.
    bool step(double tolerance) {
        surrogate_.anchor(workspace_.objective, start_.point);
        subproblem_.centre = subproblem_.iterate = start_.point;
        surrogate_value_ = start_.value;
        const auto accuracy = [&, reference = start_.value] {
            return Accuracy{.reference = reference,
                            .negligible = settings.subproblem_accuracy * tolerance,
                            .trusts_estimate = trusts_estimate_};
        };
        std::optional<Taken> taken;
        run_multiplier_loop(subproblem_, settings.schedule, accuracy,
                            [&](const Round& round) { return judge(round, tolerance, taken); });
        if (taken) {
            adapt(*taken);
        }
        return taken.has_value();
    }

    Next judge(const Round& round, double tolerance, std::optional<Taken>& taken) {
        const Subproblem& sub = subproblem_;
        const double promise = start_.value - round.minimum;
        if (!std::isfinite(promise)) {
            start_.stop = Stop::Failed;
            return Next::Stop;
        }
        // min S is at most the objective. At a degenerate vertex Newton's estimate of its error is far too small.
        if (promise < -settings.impossible_promise * scale_of(workspace_.problem, start_.value) &&
            std::exchange(trusts_estimate_, false)) {
            return Next::Retry;
        }
        if (surrogate_.may_leave_feasible_set() && promise > tolerance && round.index < settings.strict_rounds &&
            !meets_convex_model(promise)) {
            return Next::UpdateAndStiffen;
        }
        trial_ = sub.iterate;
        const Evaluation trial = try_step(workspace_, start_, trial_);
        const double gain = start_.value - trial.value;
        const bool feasible =
            trial.violation <= (round.index < settings.strict_rounds ? feasibility_target : feasibility_tolerance);
        // A small promise means nothing while the proximal term is what holds the step back.
        const bool held_back =
            sub.proximal_term() > settings.share_held_back * promise && promise > settings.noise_share * tolerance;
        const bool can_relax = held_back && !c_was_raised_ && sub.c > settings.least_weight;
        // With the test's smaller proximal weight, the promise could be this many times as large.
        const double understatement = std::max(1.0, sub.c / test_proximal_weight(workspace_.problem, start_.value));
        if (promise * understatement <= tolerance && !can_relax) {
            if (feasible && gain >= -workspace_.absolute_tolerance(0, start_.value)) {
                move(trial.value, promise);
            }
            return Next::UpdateAndStop;
        }
        if (feasible && gain >= settings.share_to_accept * promise && gain < infinity) {
            move(trial.value, promise);
            taken = {.was_held_back = held_back, .share_won = gain / promise, .took_one_round = round.index == 0};
            return Next::UpdateAndStop;
        }
        const bool is_stranded = trial.violation > feasibility_tolerance && surrogate_.may_leave_feasible_set();
        return absorb_remainder(is_stranded ? infinity : trial.value, promise) ? Next::Retry : Next::UpdateAndStiffen;
    }

    void move(double value, double promise) {
        surrogate_value_ = std::max(value, start_.value - promise);
        start_.point = trial_;
        start_.value = value;
    }

    /// Sets c and sigma for the next step.
    void adapt(const Taken& taken) {
        Subproblem& sub = subproblem_;
        if (!surrogate_.has_remainder()) {
            sub.c = std::max(taken.was_held_back ? sub.c / settings.relaxation : sub.c, settings.least_weight);
        } else if (taken.share_won > settings.share_to_relax && taken.was_held_back) {
            sub.c = std::max(sub.c / settings.relaxation_with_remainder, settings.least_weight);
        }
        if (surrogate_.equals_objective()) {
            sub.stiffen(sub.is_solved() ? settings.convex_stiffening : 1);
        } else if (taken.took_one_round) {
            sub.sigma = std::max(sub.sigma / settings.softening, least_sigma_);
        }
    }

    /// Whether the iterate meets the constraints' convex model so nearly that what a step loses on its way back to the
    /// true ones is the remainder.
    bool meets_convex_model(double promise) {
        Pass constraints = subproblem_.pass(Order::Value);
        constraints.constraints_only = true;
        const double violation = subproblem_.exact().violation;
        const double charge = surrogate_.evaluator().evaluate(subproblem_.iterate, constraints).value;
        return violation <= feasibility_target ||
               std::max(violation, std::abs(charge)) <= settings.share_of_violation * promise;
    }

    /// Raises c if the step failed because the objective rose above the surrogate. Both the remainder and the proximal
    /// term are quadratic in the step, so their ratio is the factor that c lacks.
    bool absorb_remainder(double value, double promise) {
        Subproblem& sub = subproblem_;
        if (!surrogate_.has_remainder()) {
            return false;
        }
        const double remainder =
            value -
            surrogate_.evaluator().evaluate(surrogate_.may_leave_feasible_set() ? sub.iterate : trial_, {}).value;
        if (remainder - sub.proximal_term() <=
            std::max(settings.share_lost_to_remainder * promise, workspace_.absolute_tolerance(0, start_.value))) {
            return false;
        }
        const double factor =
            std::clamp(remainder / sub.proximal_term(), settings.least_tightening, settings.most_tightening);
        sub.c *= std::isnan(factor) ? settings.most_tightening : factor;
        sub.iterate = std::isfinite(value) ? Vector((sub.iterate + sub.centre) / 2) : sub.centre;
        c_was_raised_ = true;
        return true;
    }

    Workspace& workspace_;
    Start& start_;
    Surrogate& surrogate_;
    Subproblem subproblem_;
    RunawayWatch watch_;
    double least_sigma_;
    /// The subproblem's iterate, inside the bounds.
    Vector trial_;
    /// At the end of the last step, for the history.
    double surrogate_value_ = 0;
    bool c_was_raised_ = false;
    bool trusts_estimate_ = true;
};

} // namespace

std::unique_ptr<LocalMethod> accelerated_mm(Workspace& workspace, Start& start) {
    return std::make_unique<AcceleratedMm>(workspace, start);
}

} // namespace dcmc::runtime
