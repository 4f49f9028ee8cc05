#pragma once

#include "runtime/mm/workspace.hpp"

namespace dcmc::runtime {

/// Levenberg-Marquardt steps, each followed by some of L-BFGS, on the objective with every kink softened to
/// `temperature`, in its unit, and the constraints as penalties. It stops early when a step gains less than the share
/// `tolerance` of the objective. The start's value becomes the objective itself, without constraints.
void descend_smoothed(Workspace& workspace, Start& start, double temperature, int steps, double tolerance);

} // namespace dcmc::runtime
