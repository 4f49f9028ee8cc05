// Semismooth Newton steps on a network without its Newton matrix. The function is
//
//     S(phi) + |P (phi - centre)|^2 / 2,
//
// where S is the objective, or its majorant, with the proximal smoothing of each kink (see mm/subproblem.hpp). A step
// solves (H + D) d = -g roughly, by preconditioned conjugate gradients on products with H, and searches along d.
// D is the damping over 1 + phi^2, so that a large coordinate moves in proportion to its size.

#pragma once

#include "runtime/layers/hessian_products.hpp"
#include "runtime/mm/workspace.hpp"
#include "runtime/network/preconditioner.hpp"
#include "runtime/network/settings.hpp"

namespace dcmc::runtime {

class NewtonCg {
public:
    /// It refers to its arguments.
    NewtonCg(const Network& network, NetworkObjective<double>& objective, const Deadline& deadline);

    double sigma = 1;
    /// If it is positive, steps adapt it.
    double damping = 0;
    /// In one step.
    int most_products = newton_cg_settings.most_products;
    Vector point;
    /// P and the centre. Without them there is no proximal term.
    SparseMatrix proximal_root;
    Vector centre;

    /// Is called after each product, for a step on a large network takes minutes.
    std::function<void()> on_product;

    /// Sets the multipliers to the slopes of this pass at the point.
    void store_multipliers(const Pass& pass);
    void update_multipliers() { store_multipliers(pass()); }

    /// Evaluates the function at the point. It must follow any change of the above.
    void restart();

    struct Outcome {
        /// What the quadratic model expected to gain, and the share of its step that was taken.
        double promise = 0;
        double length = 0;
        bool met_negative_curvature = false;
    };
    /// Ends conjugate gradients, given their residual and promise so far. Without it, they end when they gain little.
    using Enough = std::function<bool(const Vector& residual, double promise)>;
    Outcome step(const Enough& is_enough = {});

    [[nodiscard]] double value() const { return value_; }
    [[nodiscard]] const Vector& gradient() const { return gradient_; }
    /// All multiplications so far, roughly.
    [[nodiscard]] double work() const { return work_; }

    /// The time of a gradient, and from it that of a preconditioner, until they have been measured.
    void expect_pass(double seconds);

    /// Whether the deadline leaves time for another step, or for so many passes, at the speed so far.
    [[nodiscard]] bool has_time() const;
    [[nodiscard]] bool has_time_for(double passes) const { return deadline_->leaves(passes * pass_seconds_); }

private:
    [[nodiscard]] Pass pass() const {
        return {.smoothing = Smoothing::Proximal, .sigma = sigma, .constraint_sigma = sigma, .foresight = foresight_};
    }
    double sample(const Vector& at, Vector& gradient);
    void adapt(const Outcome& outcome);
    Vector solve(const SignedRows& penalties, const Enough& is_enough, Outcome& outcome);

    NetworkObjective<double>* objective_;
    const Deadline* deadline_;
    std::unique_ptr<Preconditioner> preconditioner_;
    HessianProducts products_;
    double pass_cost_;
    double value_ = 0;
    Vector gradient_;
    Vector dampings_;
    double foresight_ = 0;
    /// The latest times of a gradient and of preparing the preconditioner.
    double pass_seconds_ = 0;
    double preparing_seconds_ = 0;
    double work_ = 0;
    double work_when_prepared_ = 0;
};

} // namespace dcmc::runtime
