#pragma once

#include "runtime/mm/workspace.hpp"

#include <utility>

namespace dcmc::runtime {

/// min over phi of  M(phi) + (c / 2) |phi - centre|^2  on the feasible set, for a convex model M.
///
/// With multipliers lambda, each kink and constraint is replaced by its proximal smoothing. That
/// gives a differentiable S <= M, so min S bounds the subproblem from below for every lambda.
/// `minimise` applies semismooth Newton to S, and `update_multipliers` takes a proximal point step
/// in the dual, after which S and M agree better around the iterate.
class Subproblem {
public:
    Subproblem(Workspace& workspace, Surrogate& surrogate, Start& start);

    double c = 1e-4;
    double sigma = 30;
    bool constraints_only = false;
    Vector centre;
    Vector iterate;

    /// Sets the multipliers to the slopes at the iterate, at the temperature of the start.
    void reset_multipliers();
    /// For an iterate that lies on kinks in single coordinates: sets their multipliers to balance the
    /// gradient, which needs no Newton matrix.
    void calibrate_multipliers();
    void update_multipliers();
    void stiffen(double factor) { sigma = std::min(sigma * factor, 1e10); }

    struct Accuracy {
        /// The objective to improve on. Newton stops when little of the improvement is left to win.
        double reference = infinity;
        /// An error in min S that never matters.
        double negligible = 0;
        /// Judge by the bound |g|^2 / (2 c) rather than by Newton's estimate.
        bool proven = false;
    };

    /// An estimate of min S, or with `proven` a lower bound. It is not finite if S is not.
    double minimise(const Accuracy& accuracy);

    /// M and the violation at the iterate, without the proximal term.
    Evaluation exact() { return surrogate_->evaluator().evaluate(iterate, {.constraints_only = constraints_only}); }

    [[nodiscard]] double proximal_term() const { return c / 2 * (iterate - centre).squaredNorm(); }
    [[nodiscard]] Pass pass(Order order) const;

    /// The gradient's norm after each Newton step since the last call.
    std::vector<double> take_residuals() { return std::exchange(residuals_, {}); }

private:
    struct Sample {
        double value = 0;
        double movement = 0;
        Vector gradient;
    };

    Sample sample(const Vector& point);
    [[nodiscard]] Sample with_proximal_term(const Vector& point, const Evaluation& smoothed, Vector gradient) const;
    bool search_line(const Vector& direction, Sample& current);

    Workspace* workspace_;
    Surrogate* surrogate_;
    Start* start_;
    std::vector<double> residuals_;
};

} // namespace dcmc::runtime
