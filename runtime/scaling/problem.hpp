// A program in internal coordinates phi, in which a step of 1 changes the internal objective by about 1, whatever the
// units of the data. The model's objective is program->constant + objective_unit * (the internal objective).

#pragma once

#include "runtime/scaling/coordinates.hpp"

namespace dcmc::runtime {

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

    [[nodiscard]] Index size() const { return spread.size(); }
    [[nodiscard]] double reported(double internal) const { return program->constant + objective_unit * internal; }

    /// theta from phi, and phi from theta. They are linear, so they serve for steps too.
    [[nodiscard]] Vector to_parameters(const Vector& point) const { return coordinates.to_parameters * point; }
    [[nodiscard]] Vector to_internal(const Vector& theta) const { return coordinates.to_internal * theta; }
};

/// It refers to the program, which must outlive it.
Problem scale(const Program& program);

} // namespace dcmc::runtime
