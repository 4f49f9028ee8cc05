// `Method::Auto`: MM with inexact subproblems. The promise of a step is f(point) - min S, which is at least what the
// subproblem can gain. A step is taken as soon as the objective f has fallen by a share of it, and the multipliers
// carry over to the next. The proximal weight adapts like a trust region, and steps are extrapolated.

#pragma once

#include "runtime/mm/local_method.hpp"

#include <memory>

namespace dcmc::runtime {

std::unique_ptr<LocalMethod> accelerated_mm(Workspace& workspace, Start& start);

} // namespace dcmc::runtime
