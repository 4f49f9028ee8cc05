// When two objectives count as equal, and when a step counts as feasible, in internal units. In guessed units these
// only end a descent. In a frame they are the stationarity test's, and their sizes come from the point.

#pragma once

#include "runtime/frame/frame.hpp"

#include <algorithm>
#include <cmath>

namespace dcmc::runtime {

/// A step that violates a constraint by more is not taken. It is about the root of the rounding error, which is as
/// finely as an objective fixes a point.
inline constexpr double feasibility_tolerance = 1e-8;
/// Steps keep to this violation, so that what a step gains by violating is far below the default tolerance.
inline constexpr double feasibility_target = 1e-11;

/// A perfect fit has no size of its own, so it is judged against this share of the objective's unit.
inline constexpr double least_objective_scale = 1e-4;
/// The rounding error of a sum over the rows, relative to it: some 35 roundings.
inline constexpr double objective_rounding = 8e-15;

/// The size of an objective in guessed units. It is at most 1, so that a large constant in it hides nothing.
inline double scale_of(double value) {
    return std::clamp(std::abs(value), least_objective_scale, 1.0);
}

/// The size s of the objective, which residuals are relative to. In a frame it is the origin's.
inline double scale_of(const Problem& problem, double value) {
    return problem.origin ? std::max(problem.origin->size, problem.origin->rounding / nominal_tolerance)
                          : scale_of(value);
}

/// The proximal weight c with which the stationarity test begins. A residual r then bounds the steepest directional
/// derivative by about sqrt(2 c r). MM stops by the same measure.
inline double test_proximal_weight(const Problem& problem, double value) {
    constexpr double relative_weight = 1e-2; // Small beside the objective's own curvature, which is about s.
    return relative_weight * scale_of(problem, value);
}

} // namespace dcmc::runtime
