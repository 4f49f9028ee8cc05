// A program in internal coordinates phi, in which a step of 1 changes the internal objective by about 1. The model's
// objective is a constant plus objective_unit * (the internal objective).
//
// `scale` guesses the units before there is a point, from the constants and the columns. They steer the search, and
// decide no status. A frame has units that were measured at a point, its origin (see frame/frame.hpp).

#pragma once

#include "runtime/scaling/coordinates.hpp"

#include <optional>

namespace dcmc::runtime {

/// The point at which phi and the internal objective of a frame are 0.
struct Origin {
    Vector parameters;
    /// The model's objective there.
    double objective = 0;
    /// In internal units: the size that tolerances are relative to; what rounding alone can change; and the size of
    /// the loss's own scale, if it has one.
    double size = 1;
    double rounding = 0;
    double own_scale = 0;
    /// The share of a slope's terms that is left in the most nearly collinear direction of phi.
    double collinearity = 1;
    /// The share of its slopes that a loss needs if it can fit every row: see frame/interpolation.hpp.
    double needed_slope = 1;
    /// Whether an outlier in several columns leaves no digits for what the other rows say. No test can then pass.
    bool hides_rows = false;
    /// Whether a factor is so large that the square of its slope underflows, which leaves it without a unit.
    bool has_huge_factor = false;
};

struct Problem {
    const Program* program = nullptr;
    /// One for each of the program's.
    std::vector<ScaledTerm> terms;
    Coordinates coordinates;
    /// The deviation in each coordinate that gives every form a deviation of about 1.
    Vector spread;
    double objective_unit = 1;
    /// The internal objective is nowhere lower.
    double floor = 0;
    bool has_constraints = false;
    /// Whether it has bounds on single parameters, and whether it has constraints that are no such bounds.
    bool has_bounds = false;
    bool has_other_constraints = false;
    bool has_nonconvex_constraints = false;
    /// Whether its surrogate does, as the stationarity test needs where a constraint is not convex.
    bool linearises_constraints = false;
    bool has_whitened_maps = false;
    /// Only a frame has one.
    std::optional<Origin> origin;

    [[nodiscard]] Index size() const { return spread.size(); }
    [[nodiscard]] double reported(double internal) const {
        return (origin ? origin->objective : program->constant) + objective_unit * internal;
    }

    [[nodiscard]] bool interpolates() const { return origin && origin->needed_slope < 1; }

    /// For code that runs only in frames.
    [[nodiscard]] const Origin& frame_origin() const;

    /// theta from phi, and phi from theta.
    [[nodiscard]] Vector to_parameters(const Vector& point) const;
    [[nodiscard]] Vector to_internal(const Vector& theta) const;

    /// Moves a point inside the parameters' bounds, outside which the objective means nothing.
    void confine(Vector& point) const;
};

/// Whether nearly collinear maps are replaced by orthonormal ones: see whitening.hpp.
enum class Maps { Whitened, Plain };

/// It refers to the program, which must outlive it.
Problem scale(const Program& program, Maps maps = Maps::Whitened);

} // namespace dcmc::runtime
