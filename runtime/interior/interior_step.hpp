// One step along the central path: a predictor, a corrector, and more correctors while they lengthen the step. They
// share one factor.

#pragma once

#include "runtime/composite/newton_solver.hpp"
#include "runtime/interior/row_space_solver.hpp"

namespace dcmc::runtime::linear {

class InteriorStepper {
public:
    explicit InteriorStepper(Composite& composite);

    /// All multipliers and slacks.
    struct Duals {
        std::vector<Pairs> of_maxima;
        Pairs of_bounds;
    };

    /// Moves the point inside its bounds, and puts every pair near the path.
    void begin(double objective_size);
    [[nodiscard]] Duals duals() const;
    /// For the composite's present point and anchor. False if the maxima no longer have these shapes.
    bool resume(const Duals& duals);

    /// The sum of weight * p * z.
    [[nodiscard]] double complementarity(double length = 0) const;
    /// The sum over the maxima of weight * (max u - p . u).
    [[nodiscard]] double gap() const;

    /// Caps the stiffness of the terms without data, for an objective of this size.
    void limit_stiffness(double objective_size);

    /// Measures the slacks again where they no longer agree with the pieces.
    void mend_misfits();

    /// The composite has been differentiated. The step aims at no less than this complementarity. Returns its length.
    double step(double least_complementarity, bool refines);
    /// Whether a smooth term has shortened the latest step.
    [[nodiscard]] bool was_cut() const { return was_cut_; }

private:
    /// A bound is sign * (theta - value) >= 0.
    struct Bound {
        int parameter = none;
        double sign = 1;
        double value = 0;
    };

    template <typename Visit> void each_maximum(Visit visit) const;
    template <typename Visit> void each_pairs(Visit visit);
    [[nodiscard]] double reach();
    /// Finds the system's diagonal and its solver.
    void prepare();
    /// For what the pairs ask. An iteration may leave so much of the objective unexplained.
    void find_direction(double error);
    /// Shortens a step beyond which a smooth term is far from its quadratic.
    [[nodiscard]] double trusted(double length) const;

    Composite& composite_;
    NewtonSolver solver_;
    std::optional<RowSpaceSolver> row_solver_;
    bool has_chosen_solver_ = false;
    std::vector<Bound> bounds_;
    Pairs bound_pairs_;
    Layout free_;
    /// The slopes of the Lagrangian, and what the penalties and the bounds add to the diagonal.
    Vector slopes_;
    Vector added_;
    Vector direction_;
    /// The share of its usual error that an iteration in the rows may leave.
    double allowed_error_ = 1;
    double size_at_limit_ = 0;
    bool was_cut_ = false;
};

} // namespace dcmc::runtime::linear
