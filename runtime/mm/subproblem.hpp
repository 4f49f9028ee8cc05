// min over phi of  M(phi) + (c / 2) |phi - centre|^2  on the feasible set, for a surrogate M.
//
// With multipliers lambda, each kink and constraint is replaced by its proximal smoothing. That gives a differentiable
// S <= M, so min S bounds the subproblem from below for every lambda. `minimise` applies semismooth Newton to S, and
// `update_multipliers` takes a proximal point step in the dual, after which S and M agree better around the iterate.
// multiplier_loop.hpp alternates the two.

#pragma once

#include "runtime/mm/settings.hpp"
#include "runtime/mm/workspace.hpp"

#include <algorithm>
#include <utility>
#include <vector>

namespace dcmc::runtime {

/// How closely `Subproblem::minimise` is to find min S.
struct Accuracy {
    /// The objective to improve on. Newton stops when little of the improvement is left to win.
    double reference = infinity;
    /// An error in min S that never matters.
    double negligible = 0;
    /// Judge by |g|^2 / (2 c), which strong convexity proves, rather than by Newton's estimate g.H^-1 g / 2.
    bool proven = false;
    /// Whether an error that is small beside the multipliers' movement is let pass.
    bool trusts_estimate = true;
};

class Subproblem {
public:
    /// The centre and the iterate begin at the start's point. Newton steps are counted in the start.
    Subproblem(Workspace& workspace, Surrogate& surrogate, Start& start);

    double c = descent_settings.first_weight;
    double sigma = newton_settings.first_sigma;
    /// M is then 0, and the subproblem projects the centre onto the feasible set.
    bool constraints_only = false;
    Vector centre;
    Vector iterate;
    /// If not empty, the linear term -tilt.(phi - centre) is added.
    Vector tilt;

    /// Sets the multipliers to the slopes at the iterate, at the temperature of the start.
    void reset_multipliers();
    /// For an iterate that lies on kinks in single coordinates: sets their multipliers to balance the gradient, which
    /// needs no Newton matrix.
    void calibrate_multipliers();
    /// Sets those of the constraints to 0, and those of the kinks inside them to their slopes.
    void forget_constraint_multipliers() {
        surrogate_->evaluator().store_multipliers(iterate, {.constraints_only = true});
    }
    void update_multipliers();
    void stiffen(double factor) { sigma = std::min(sigma * factor, newton_settings.largest_sigma); }

    /// Of one `minimise`.
    void limit_steps(int most) { most_steps_ = most; }

    /// After an unfinished solve: lowers sigma, so that more pieces share each kink, and allows twice the steps. False
    /// once there are steps enough for one piece at a time.
    bool soften();

    /// Moves the iterate. It returns an estimate of min S, or with `proven` a lower bound, which is not finite if S is
    /// not.
    double minimise(const Accuracy& accuracy);

    /// Whether the last `minimise` ended before its steps ran out.
    [[nodiscard]] bool is_solved() const { return is_solved_; }

    /// One Newton step in the coordinates that are not held. False if the iterate stays.
    bool take_newton_step(std::span<const Index> held);

    /// The gradient of S alone at the iterate, in a frame: see `Evaluator::judge_gradient`.
    JudgedGradient judge_gradient(double share) {
        return surrogate_->evaluator().judge_gradient(iterate, pass(Order::Hessian), share);
    }

    /// M and the violation at the iterate, without smoothing and without the proximal term.
    Evaluation exact() { return surrogate_->evaluator().evaluate(iterate, {.constraints_only = constraints_only}); }

    /// S at the iterate, without the proximal term.
    double smoothed() { return surrogate_->evaluator().evaluate(iterate, pass(Order::Value)).value; }

    [[nodiscard]] double proximal_term() const { return c / 2 * (iterate - centre).squaredNorm(); }
    [[nodiscard]] Pass pass(Order order) const;
    [[nodiscard]] const Deadline& deadline() const { return workspace_->deadline; }

    /// The gradient's norm after each Newton step since the last call.
    std::vector<double> take_residuals() { return std::exchange(residuals_, {}); }

private:
    /// S with its proximal term, at one point.
    struct Sample {
        double value = 0;
        double movement = 0;
        Vector gradient;
    };

    void level_loss(const Origin& origin) const;

    Sample sample(const Vector& point);
    /// Also prepares the Newton system. It is empty if S or its derivatives are not finite.
    std::optional<Sample> expand(std::span<const Index> held = {});
    [[nodiscard]] Vector solve(const Vector& right) const;
    [[nodiscard]] Sample with_proximal_term(const Vector& point, const Evaluation& smoothed, Vector gradient) const;
    [[nodiscard]] double proven_error(const Sample& at) const { return at.gradient.squaredNorm() / (2 * c); }
    [[nodiscard]] double allowed_error(const Sample& at, const Accuracy& accuracy) const;

    /// Moves the iterate and `current` along a direction. False if they stay.
    bool move_along(const Vector& direction, Sample& current);

    Workspace* workspace_;
    Surrogate* surrogate_;
    Start* start_;
    std::vector<double> residuals_;
    int most_steps_ = newton_settings.most_steps;
    bool is_solved_ = true;
    bool loss_only_ = false;
};

} // namespace dcmc::runtime
