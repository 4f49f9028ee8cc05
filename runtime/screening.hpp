#pragma once

#include "runtime/engine.hpp"

namespace dcmc::runtime {

/// For a convex program whose loss is piecewise affine, and a run near its minimum; otherwise it does
/// nothing. A row far from its kinks is affine around the point, so all such rows are summed into one
/// linear term, and the rest are solved for. That is a lower bound, and is exact if no such row has
/// crossed a kink.
void refine_by_screening(Engine& engine, Run& run);

} // namespace dcmc::runtime
