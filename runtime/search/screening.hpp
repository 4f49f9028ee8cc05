#pragma once

#include "runtime/mm/workspace.hpp"

namespace dcmc::runtime {

/// Whether the program is convex and unconstrained, with a piecewise affine loss.
bool suits_screening(const Problem& problem);

/// Descends on ever cooler smoothed objectives. Each temperature is the one that blurs the kinks of a
/// band of rows, which narrows from `widest` to about `narrowest`.
void cool_towards_kinks(Workspace& workspace, Start& start, Index widest, Index narrowest);

/// For a start near the minimum. A row far from its kinks is affine around the point, so all such rows
/// are summed into one linear term, and the rest are solved for. That is a lower bound, and is exact
/// if no such row has crossed a kink.
void refine_by_screening(Workspace& workspace, Start& start);

} // namespace dcmc::runtime
