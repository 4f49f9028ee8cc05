// A step along a kink that is curved, such as that of 1e8 |b - a^2|, leaves it to second order, and the kink's weight
// takes back all that the step gained (the Maratos effect). So the end of the step is brought back onto the kink, by
// short proximal steps on the surrogate anchored there, and the step is lengthened for as long as that gains.

#pragma once

#include "runtime/mm/workspace.hpp"

#include <optional>

namespace dcmc::runtime {

struct CurvePoint {
    Vector point;
    double value = 0;
};

/// Whether it is nonconvex, and a kink of its objective has a smooth atom, a norm or a product beneath it.
bool has_curved_kinks(const Program& program);

/// In a frame: the lowest feasible point that was found along the step, which promises this gain, if the fall is of
/// first order. The surrogate is left anchored at the start, with its multipliers as they were.
std::optional<CurvePoint> follow_curve(Workspace& workspace, Start& start, const Vector& from, const Vector& step,
                                       double promise);

} // namespace dcmc::runtime
