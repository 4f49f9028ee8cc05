// What the two methods for a composite share: the proof that they end with, and their record of steps.

#pragma once

#include "runtime/composite/balance.hpp"
#include "runtime/options.hpp"
#include "runtime/support/deadline.hpp"

namespace dcmc::runtime::linear {

/// What has been proved at a point, in the model's units.
struct Proof {
    double objective = 0;
    /// The convex model at the anchor has no lower value.
    double lower_bound = 0;
    double size = 0;
    /// What the rounding of the forms can change, and for each parameter, the slope with which its own rounding counts.
    double rounding = 0;
    Vector steepest;
    double residual = 0;
    bool recedes = false;
};

/// One solve. Steps are counted and recorded in the result.
struct Task {
    const Program& program;
    const Options& options;
    const Deadline& deadline;
    Result& result;
};

class Descent {
public:
    enum class End { Passed, Stuck, Limit };

    /// It anchors the terms at the composite's point, and measures that.
    Descent(Composite& composite, const Task& task);
    Descent(const Descent&) = delete;
    Descent& operator=(const Descent&) = delete;
    virtual ~Descent() = default;

    /// With `stays_near`, the anchor is kept, and no coordinate leaps to another basin of its penalty.
    virtual End converge(bool stays_near) = 0;

    /// The next descent begins with the caps of the losses taken away (see `RowTerm::relax`).
    void relax();

    /// Takes the step that a search among supports finds, even if only later steps will show its gain. False if it
    /// finds none.
    virtual bool leap() { return false; }

    /// Its objective and size are those of the present point. The rest holds after `Passed`.
    [[nodiscard]] const Proof& proof() const { return proof_; }
    [[nodiscard]] double tolerance() const { return task_.options.tolerance * proof_.size; }

    /// Whether rounding parameters of these sizes can put the objective so far above the least that its ranges allow.
    /// At an exact fit the slopes vanish, and only the curvature tells.
    [[nodiscard]] bool is_rounding_above_floor(double objective, const Vector& sizes) const;

protected:
    /// Sets the proof's objective and size.
    void measure();
    /// So many of the latest steps beyond the point. Returns whether any majorant has changed.
    bool anchor(double ahead = 0);
    /// The objective with f in place of the terms.
    [[nodiscard]] double model_value() const;
    [[nodiscard]] double rounding_of_model() const;
    /// Sets the proof's bound from slopes that balance. Returns whether `upper` is near enough to it.
    bool closes_gap(const Balance& balance, double upper);
    /// Whether the objective is as low as its ranges allow. That is a proof by itself.
    bool is_at_floor();
    [[nodiscard]] bool has_reached_limit() const;
    /// Records a step, after which the test still lacks this factor.
    void report(double lack);

    Composite& composite_;
    Task task_;
    Proof proof_;
    /// The weight of the loss's atoms that have a scale of their own.
    double own_scale_ = 0;
    /// The majorants touch the objective nowhere in particular.
    bool is_relaxed_ = false;
    /// Of the rows, at the latest anchor.
    double changed_share_ = 0;

private:
    double floor_;
    double first_lack_ = 0;
    double progress_ = 0;
};

/// A point, with all that it takes to go on from it.
class Bookmark {
public:
    explicit Bookmark(const Composite& composite);
    void restore(Composite& composite) const;

private:
    Vector theta_;
    std::vector<RowTerm::State> states_;
};

/// The unit at which a term without data is about as stiff as these curvatures, for its usual parameter.
double balancing_unit(const RowTerm& term, const Vector& curvatures);

} // namespace dcmc::runtime::linear
