// When two objectives count as equal, and when a point counts as feasible. All of these are in internal units, in which
// the objective and each constraint have a size of about 1 (see problem.hpp).

#pragma once

#include <algorithm>
#include <cmath>

namespace dcmc::runtime {

/// A point that violates a constraint by more is not feasible. It is about the root of the rounding error, which is
/// as finely as an objective fixes a point.
inline constexpr double feasibility_tolerance = 1e-8;
/// Steps keep to this violation, so that what a step gains by violating is far below the default tolerance.
inline constexpr double feasibility_target = 1e-11;

/// A perfect fit has no size of its own, so it is judged against this share of the objective's unit.
inline constexpr double least_objective_scale = 1e-4;
/// The rounding error of a sum over the rows, relative to it: some 35 roundings.
inline constexpr double objective_rounding = 8e-15;

/// The size s of the objective, which tolerances are relative to. It is at most 1, so that a large constant in the
/// objective hides nothing.
inline double scale_of(double value) {
    return std::clamp(std::abs(value), least_objective_scale, 1.0);
}

/// A relative tolerance in terms of the internal objective, kept above rounding error.
inline double absolute_tolerance(double relative, double value) {
    return std::max(relative * scale_of(value), objective_rounding * std::abs(value));
}

/// The proximal weight c of the stationarity test. With it a residual r bounds the steepest directional derivative by
/// about sqrt(2 c r). MM stops by the same measure.
inline double test_proximal_weight(double value) {
    constexpr double relative_weight = 1e-2; // Small beside the objective's own curvature, which is about s.
    return relative_weight * scale_of(value);
}

} // namespace dcmc::runtime
