#pragma once

#include "runtime/mm/workspace.hpp"

namespace dcmc::runtime {

/// The run's parameters, with those that have all but reached a kink, a bound or a fused neighbour
/// put exactly there. The run moves with them. Its objective rises by no more than a tenth of the
/// tolerance, except to meet a bound.
Vector snap(Engine& engine, Run& run, double tolerance);

} // namespace dcmc::runtime
