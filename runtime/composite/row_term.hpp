// A term that is not separable, as a function of the values of its forms in every row. It carries those values from
// step to step, so only a new direction costs a product with the data. A term with kinks is replaced by its majorant at
// an anchor, and that by a smooth function which lies below it for any multipliers.

#pragma once

#include "runtime/atoms/kink.hpp"
#include "runtime/composite/maxima.hpp"
#include "runtime/design/form_map.hpp"

namespace dcmc::runtime::linear {

/// What stands in for a kink: its proximal smoothing, or for an affine maximum, a line (see maxima.hpp).
enum class Kinks { Smoothed, Interior };

/// A sum over the rows, the sum of its terms' sizes, and its derivative along a step.
struct Sample {
    double value = 0;
    double terms = 0;
    double slope = 0;
};

/// The term as the model states it, with its size (see circuit/sizes.hpp).
struct Measure {
    double value = 0;
    double size = 0;
    double own_scale = 0;
};

/// A kink that the majorant linearises, in a row where several of its pieces are on top.
struct RowTie {
    int gate = none;
    Index row = 0;
    Face face;
};

class RowTerm {
public:
    /// All that a step changes.
    struct State {
        Matrix forms;
        Matrix multipliers;
        Matrix frozen;
        /// The stiffness of the kinks, in their units.
        double sigma = 1;
        /// The largest that any form has been since it was computed from the parameters.
        double travel = 0;
    };

    RowTerm(const Term& stated, std::span<const int> intercepts, Kinks kinks, int threads);
    RowTerm(const RowTerm&) = delete;
    RowTerm& operator=(const RowTerm&) = delete;
    ~RowTerm() = default;

    const Term source;
    const std::unique_ptr<FormMap> map;
    State state;
    /// With `Kinks::Interior`, after `find_maxima`.
    std::vector<Maxima> maxima;
    /// The forms' change along the latest step.
    Matrix change;

    /// See `Pass::reweights`.
    bool reweights = false;

    /// After `differentiate`, with the rows' weights in them.
    Matrix adjoints;
    RowCurvature curvature;
    /// The sum of weight * |p - lambda|^2 / (2 sigma) over the kinks, and how far the dropped rows can still fall.
    double movement = 0;
    double dropped_fall = 0;
    Index dropped_rows = 0;

    [[nodiscard]] bool has_multipliers() const { return plan_.multipliers > 0 && is_smoothed_; }
    [[nodiscard]] bool has_kinks() const { return is_kinked_; }
    [[nodiscard]] bool has_anchor() const { return !majorant_.frozen.empty(); }
    [[nodiscard]] bool is_quadratic() const { return is_quadratic_ && !is_kinked_; }
    /// Whether it is quadratic, but for its affine maxima.
    [[nodiscard]] bool has_quadratic_smooth_part() const { return is_quadratic_; }

    /// With `flat_fall`, a row that can fall by no more than that, times its weight, however far it goes, is dropped:
    /// its slope counts as 0.
    Sample differentiate(double flat_fall);
    /// At the forms plus length * change, without the affine maxima.
    Sample try_step(double length);
    Measure measure();
    /// Without any smoothing.
    double majorant_value();

    /// The kinks' units: the usual gap between their pieces, or this if they have none.
    void set_units(double fallback);
    /// At the forms plus ahead * change. Returns the share of the rows in which the majorant has changed.
    double anchor(double ahead);
    /// Takes away the caps of the majorant, so that every row pulls, however far off it is.
    void relax();
    void update_multipliers();
    /// Those of the present majorant. They have yet to be put on a path. See `affine_maxima` for the ceiling.
    void find_maxima(double ceiling);

    /// Within this share of their kinks' units.
    std::vector<RowTie> ties(double width);
    /// Makes the majorant take the tie's present choice.
    void choose(const RowTie& tie);

    /// What rounding alone can put into each adjoint.
    [[nodiscard]] Matrix adjoint_noise() const;

private:
    /// Calls `visit(block)` after the forward pass of each block, at the forms plus length * change.
    template <typename Visit> void each_block(BlockInterpreter& interpreter, Pass pass, double length, Visit visit);
    [[nodiscard]] Pass smoothed(Order order) const;
    [[nodiscard]] const double* weights_at(RowBlock block) const { return source.weights->data() + block.first; }
    void select_columns(Index first_row);
    void drop_flat_rows(double flat_fall);

    Majorant majorant_;
    bool is_kinked_;
    bool is_smoothed_;
    DerivativePlan plan_;
    bool is_quadratic_;
    DerivativePlan exact_plan_;
    BlockInterpreter model_;
    BlockInterpreter exact_;
    /// For each gate of the source.
    std::vector<double> units_;
    std::vector<const double*> columns_;
};

} // namespace dcmc::runtime::linear
