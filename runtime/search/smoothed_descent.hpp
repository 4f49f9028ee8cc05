// A cheap descent for ranking starts. Each kink is softened at a temperature T, as max(u) becomes
// T log sum exp(u / T), and each constraint becomes a penalty. Bounds hold at every point: a parameter that presses on
// one is held, and steps are cut back to them. With g the gradient of that smooth objective and H its Gauss-Newton
// matrix, a Levenberg-Marquardt step is
//
//     d = -(H + mu I)^-1 g,
//
// where the damping mu follows the share of its promise that the last step kept. Steps of L-BFGS then reuse the
// factored matrix as their first inverse Hessian.

#pragma once

#include "runtime/mm/workspace.hpp"
#include "runtime/search/settings.hpp"

namespace dcmc::runtime {

/// The start's value becomes the objective itself, without smoothing and without constraints.
void descend_smoothed(Workspace& workspace, Start& start, const SmoothedEffort& effort);

} // namespace dcmc::runtime
