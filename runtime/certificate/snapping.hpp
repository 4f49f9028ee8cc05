// An iterative method only approaches a kink or a bound. Snapping puts a parameter that has all but reached one, or a
// fused neighbour, exactly there, so that zeros are zeros. The snapped point is the one that is tested and reported.

#pragma once

#include "runtime/mm/workspace.hpp"

namespace dcmc::runtime {

/// Each parameter goes to the nearest kink or bound within `width` of its units, and then inside its bounds.
Vector snapped(const Problem& problem, Vector theta, double width);

/// The start's parameters, snapped within the widest width that keeps the objective. The start moves with them. Its
/// objective rises by no more than a share of the tolerance, except to meet a bound.
Vector snap(Workspace& workspace, Start& start, double tolerance);

/// Sets to 0 the parameters that are next to it beside a step of this length, or have shrunk to this share of a frame's
/// origin.
Vector without_vanishing(const Problem& problem, Vector theta, double share, double step_length = 1);

} // namespace dcmc::runtime
