// A frame is a program in units that were measured at one point, its origin:
//
//     theta = origin + T phi,    internal objective = (f(theta) - f(origin)) / s.
//
// s is the objective's size there (objective_size.hpp). T makes a step of 1 change the objective by about s, and no
// more (sensitivity.hpp, metric.hpp). Every gate is evaluated as its change from the origin, so the rounding error of
// a step is relative to that step. A frame depends on the model, the data and the point, and changes with the units of
// a parameter, a constraint or the objective as the problem itself does.

#pragma once

#include "runtime/scaling/problem.hpp"

namespace dcmc::runtime {

/// The tolerance at which a frame's rounding floor has the size that its tolerances would have.
inline constexpr double nominal_tolerance = 1e-9;

enum class Purpose {
    /// The point counts as feasible: what it violates is taken for rounding, and is held as it is.
    Descend,
    /// The violations are to be removed by the change that the objective minds least.
    Correct,
    /// The same, and parameters on bounds and kinks are to stay there.
    CorrectInPlace,
    /// The violations are to be removed, and give the units. The objective is not looked at.
    FindFeasible,
};

struct FrameRequest {
    Purpose purpose = Purpose::Descend;
    /// A descent that expects to gain more than the objective's size gets units to match.
    double expected_gain = 0;
    /// Whether a loss that may interpolate is expected to. Constraints can keep it from doing so.
    bool softens_loss = true;
    /// Whether the stationarity test is to run in it.
    bool is_for_test = false;
};

/// `plain` must have plain maps, which the frame shares. Its guessed units serve only where the point gives none.
Problem frame_at(const Problem& plain, const Vector& theta, const FrameRequest& request = {});

} // namespace dcmc::runtime
