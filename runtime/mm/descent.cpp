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
    AcceleratedMm(Engine& engine, Run& run)
        : engine_(engine), run_(run), model_(engine.model()), subproblem_(engine, model_, run) {
        model_.anchor(engine.objective, run.point);
        subproblem_.reset_multipliers();
        subproblem_.c = model_.has_remainder() ? 1e-3 : 1e-4;
        subproblem_.sigma = run.temperature > 0 ? 0.3 / run.temperature : 3;
        least_sigma_ = subproblem_.sigma;
    }

    void descend(double tolerance) override {
        Extrapolation extrapolation;
        while (run_.stop == Stop::Converged) {
            if (engine_.is_spent(run_)) {
                run_.stop = Stop::Limit;
                return;
            }
            const Vector before = run_.point;
            const bool goes_on = step(absolute_tolerance(tolerance, run_.value));
            if (goes_on && !model_.is_exact()) {
                extrapolation.improve(engine_, run_, before);
            }
            engine_.log_step(run_, surrogate_, subproblem_.take_residuals());
            watch_.observe(engine_, run_, run_.point - before);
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
        model_.anchor(engine_.objective, run_.point);
        sub.centre = sub.iterate = run_.point;
        surrogate_ = run_.value;
        for (int round = 0; round < 60 && !engine_.deadline.has_passed(); ++round) {
            const double promise = run_.value - sub.minimise({run_.value, 0.01 * tolerance});
            if (!std::isfinite(promise)) {
                run_.stop = Stop::Failed;
                return false;
            }
            const Evaluation trial = engine_.exact(sub.iterate);
            const double gain = run_.value - trial.value;
            const bool feasible = trial.violation <= (round < 20 ? feasibility_target : feasibility_tolerance);
            // A small promise means nothing while the proximal term is what holds the step back.
            const bool held_back = sub.proximal_term() > 0.1 * promise && promise > 1e-3 * tolerance;
            const bool can_relax = held_back && !c_was_raised_ && sub.c > least_proximal_weight;
            const double stiffness = std::max(1.0, sub.c / test_proximal_weight(run_.value));
            if (promise * stiffness <= tolerance && !can_relax) {
                if (feasible && gain >= -absolute_tolerance(0, run_.value)) {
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
        surrogate_ = std::max(value, run_.value - promise);
        run_.point = subproblem_.iterate;
        run_.value = value;
    }

    void adapt(bool held_back, double share_won, int rounds) {
        Subproblem& sub = subproblem_;
        if (!model_.has_remainder()) {
            sub.c = std::max(held_back ? sub.c / 10 : sub.c, least_proximal_weight);
        } else if (share_won > 0.7 && held_back) {
            sub.c = std::max(sub.c / 3, least_proximal_weight);
        }
        if (model_.is_exact()) {
            sub.stiffen(2);
        } else if (rounds == 0) {
            sub.sigma = std::max(sub.sigma / 1.5, least_sigma_);
        }
    }

    /// Raises c if the step failed because the objective rose above the model.
    bool absorb_remainder(double value, double promise) {
        Subproblem& sub = subproblem_;
        if (!model_.has_remainder()) {
            return false;
        }
        const double remainder = value - sub.exact().value;
        if (remainder - sub.proximal_term() <= std::max(0.4 * promise, absolute_tolerance(0, run_.value))) {
            return false;
        }
        const double factor = std::clamp(remainder / sub.proximal_term(), 2.0, 10.0);
        sub.c *= std::isnan(factor) ? 10 : factor;
        sub.iterate = std::isfinite(value) ? Vector((sub.iterate + sub.centre) / 2) : sub.centre;
        c_was_raised_ = true;
        return true;
    }

    Engine& engine_;
    Run& run_;
    ConvexModel& model_;
    Subproblem subproblem_;
    RunawayWatch watch_;
    double least_sigma_ = 0;
    double surrogate_ = 0;
    bool c_was_raised_ = false;
};

} // namespace

std::unique_ptr<LocalMethod> local_method(Engine& engine, Run& run) {
    if (engine.options.method == Method::Auto) {
        return std::make_unique<AcceleratedMm>(engine, run);
    }
    return paper_method(engine, run);
}

void RunawayWatch::observe(Engine& engine, Run& run, const Vector& step) {
    if (!step.isZero(0)) {
        run.last_step = step;
    }
    const double reach = std::max(run.point.lpNorm<Eigen::Infinity>(), -run.value);
    if (engine.problem.floor == -infinity && reach > next_probe_) {
        next_probe_ = 1.5 * reach;
        probe_for_unboundedness(engine, run, step);
        run.stop = run.value < -1e20 ? Stop::Unbounded : run.stop;
    }
}

} // namespace dcmc::runtime
