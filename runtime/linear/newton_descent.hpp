// Takes a composite to a point that passes the test. Newton steps minimise f + p. Between them, the multipliers of the
// kinks in f move, and a nonconvex term gets a new anchor. The point passes when its slopes balance (see balance.hpp)
// and the objective is within the tolerance of the lower bound that they prove.

#pragma once

#include "runtime/composite/descent.hpp"
#include "runtime/composite/newton_solver.hpp"
#include "runtime/linear/step_length.hpp"
#include "runtime/linear/working_set.hpp"

namespace dcmc::runtime::linear {

/// All that a later solve with the same f can use.
struct Machinery {
    Machinery(const Program& program, SeparablePenalties penalties, Kinks kinks, int threads)
        : composite(program, std::move(penalties), kinks, threads) {}

    Composite composite;
    NewtonSolver solver;
    WorkingSet working_set;
};

class NewtonDescent final : public Descent {
public:
    NewtonDescent(Machinery& machinery, const Task& task);

    End converge(bool stays_near) override;
    bool leap() override;

private:
    /// The steps since the multipliers or the anchor last moved.
    struct Round {
        int steps = 0;
        int idle_steps = 0;
        /// Of the latest step. With multipliers, what it would have gained uncut.
        double gain = infinity;
        double lack_at_progress = infinity;
    };

    [[nodiscard]] bool has_flat_rows() const;
    [[nodiscard]] double most_absorbed() const;
    [[nodiscard]] double cancellation_share() const;
    [[nodiscard]] double movement() const;
    /// The objective with each term's majorant in its place.
    [[nodiscard]] double majorant_value() const;
    bool crosses_ridge();
    void next_round(bool stays_near);
    Stride step_through_columns(const Vector& damping, double accuracy);
    void take_step(double lack, bool stays_near);
    void adapt_damping(double length);
    /// Tries the next way to tell rounding from a slope. False if none is left.
    bool unstick();
    bool recedes();

    NewtonSolver& solver_;
    WorkingSet& working_set_;
    Allowance allowance_;
    double flat_fall_ = 0;
    Round round_;
    /// Of each term, when its multipliers last moved.
    std::vector<double> earlier_movements_;
    int softenings_ = 0;
    double damping_share_ = 0;
    /// Until a step has shown that the loss does not follow its quadratic so far.
    bool trusts_leaps_ = true;
    /// At the start.
    bool has_flat_rows_ = false;
    int cut_steps_ = 0;
    /// What a coordinate step may spend, and whether the most was ever too little.
    int passes_;
    bool has_stalled_ = false;
    /// The interior method will do better from here.
    bool hands_over_ = false;
    /// A large model whose slopes rounding or conditioning keeps from the fine cancellation.
    bool settles_for_rough_ = false;
    Vector typical_curvatures_;
    Stride last_stride_;
    double search_work_ = 0;
};

} // namespace dcmc::runtime::linear
