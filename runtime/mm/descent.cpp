#include "runtime/mm/descent.hpp"

#include "runtime/certificate/stationarity.hpp"
#include "runtime/mm/extrapolation.hpp"
#include "runtime/mm/paper_methods.hpp"
#include "runtime/mm/projection.hpp"

namespace dcmc::runtime {
namespace {

constexpr double least_proximal_weight = 1e-13;

/// MM with inexact subproblems. A step is taken as soon as the objective has fallen by a share of
/// what the subproblem can still promise, and the multipliers carry over to the next.
class AcceleratedMm final : public LocalMethod {
public:
    AcceleratedMm(Workspace& workspace, Start& start)
        : workspace_(workspace), start_(start), surrogate_(workspace.surrogate()),
          subproblem_(workspace, surrogate_, start) {
        surrogate_.anchor(workspace.objective, start.point);
        subproblem_.reset_multipliers();
        subproblem_.c = surrogate_.has_remainder() ? 1e-3 : 1e-4;
        subproblem_.sigma = start.temperature > 0 ? 0.3 / start.temperature : 3;
        least_sigma_ = subproblem_.sigma;
    }

    void descend(double tolerance) override {
        Extrapolation extrapolation;
        while (start_.stop == Stop::Converged) {
            if (workspace_.is_spent(start_)) {
                start_.stop = Stop::Limit;
                return;
            }
            const Vector before = start_.point;
            const bool goes_on = step(absolute_tolerance(tolerance, start_.value));
            if (goes_on && !surrogate_.equals_objective()) {
                extrapolation.improve(workspace_, start_, before);
            }
            workspace_.log_step(start_, surrogate_value_, subproblem_.take_residuals());
            watch_.observe(workspace_, start_, start_.point - before);
            if (!goes_on) {
                return;
            }
        }
    }

    Subproblem& subproblem() override { return subproblem_; }

private:
    /// False when no worthwhile step is left.
    bool step(double tolerance) {
        Subproblem& sub = subproblem_;
        surrogate_.anchor(workspace_.objective, start_.point);
        sub.centre = sub.iterate = start_.point;
        surrogate_value_ = start_.value;
        for (int round = 0; round < 60 && !workspace_.deadline.has_passed(); ++round) {
            const double promise = start_.value - sub.minimise({start_.value, 0.01 * tolerance});
            if (!std::isfinite(promise)) {
                start_.stop = Stop::Failed;
                return false;
            }
            const Evaluation trial = workspace_.exact(sub.iterate);
            const double gain = start_.value - trial.value;
            const bool feasible = trial.violation <= (round < 20 ? feasibility_target : feasibility_tolerance);
            // A small promise means nothing while the proximal term is what holds the step back.
            const bool held_back = sub.proximal_term() > 0.1 * promise && promise > 1e-3 * tolerance;
            const bool can_relax = held_back && !c_was_raised_ && sub.c > least_proximal_weight;
            const double stiffness = std::max(1.0, sub.c / test_proximal_weight(start_.value));
            if (promise * stiffness <= tolerance && !can_relax) {
                if (feasible && gain >= -absolute_tolerance(0, start_.value)) {
                    move(trial.value, promise);
                }
                sub.update_multipliers();
                return false;
            }
            if (feasible && gain >= 0.25 * promise) {
                move(trial.value, promise);
                sub.update_multipliers();
                adapt(held_back, gain / promise, round);
                return true;
            }
            if (!absorb_remainder(trial.value, promise)) {
                sub.update_multipliers();
                sub.stiffen(4);
            }
        }
        return false;
    }

    void move(double value, double promise) {
        surrogate_value_ = std::max(value, start_.value - promise);
        start_.point = subproblem_.iterate;
        start_.value = value;
    }

    void adapt(bool held_back, double share_won, int rounds) {
        Subproblem& sub = subproblem_;
        if (!surrogate_.has_remainder()) {
            sub.c = std::max(held_back ? sub.c / 10 : sub.c, least_proximal_weight);
        } else if (share_won > 0.7 && held_back) {
            sub.c = std::max(sub.c / 3, least_proximal_weight);
        }
        if (surrogate_.equals_objective()) {
            sub.stiffen(2);
        } else if (rounds == 0) {
            sub.sigma = std::max(sub.sigma / 1.5, least_sigma_);
        }
    }

    /// Raises c if the step failed because the objective rose above the model.
    bool absorb_remainder(double value, double promise) {
        Subproblem& sub = subproblem_;
        if (!surrogate_.has_remainder()) {
            return false;
        }
        const double remainder = value - sub.exact().value;
        if (remainder - sub.proximal_term() <= std::max(0.4 * promise, absolute_tolerance(0, start_.value))) {
            return false;
        }
        const double factor = std::clamp(remainder / sub.proximal_term(), 2.0, 10.0);
        sub.c *= std::isnan(factor) ? 10 : factor;
        sub.iterate = std::isfinite(value) ? Vector((sub.iterate + sub.centre) / 2) : sub.centre;
        c_was_raised_ = true;
        return true;
    }

    Workspace& workspace_;
    Start& start_;
    Surrogate& surrogate_;
    Subproblem subproblem_;
    RunawayWatch watch_;
    double least_sigma_ = 0;
    double surrogate_value_ = 0;
    bool c_was_raised_ = false;
};

} // namespace

std::unique_ptr<LocalMethod> local_method(Workspace& workspace, Start& start) {
    if (workspace.options.method == Method::Auto) {
        return std::make_unique<AcceleratedMm>(workspace, start);
    }
    return paper_method(workspace, start);
}

void RunawayWatch::observe(Workspace& workspace, Start& start, const Vector& step) {
    if (!step.isZero(0)) {
        start.last_step = step;
    }
    const double reach = std::max(start.point.lpNorm<Eigen::Infinity>(), -start.value);
    if (workspace.problem.floor == -infinity && reach > next_probe_) {
        next_probe_ = 1.5 * reach;
        probe_for_unboundedness(workspace, start, step);
        start.stop = start.value < -1e20 ? Stop::Unbounded : start.stop;
    }
}

} // namespace dcmc::runtime
