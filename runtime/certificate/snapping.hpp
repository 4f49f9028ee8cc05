#pragma once

#include "runtime/mm/workspace.hpp"

namespace dcmc::runtime {

/// The start's parameters, with those that have all but reached a kink, a bound or a fused neighbour
/// put exactly there. The start moves with them. Its objective rises by no more than a tenth of the
/// tolerance, except to meet a bound.
Vector snap(Workspace& workspace, Start& start, double tolerance);

} // namespace dcmc::runtime
