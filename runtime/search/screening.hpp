// A convex, piecewise affine loss on many rows, after Portnoy and Koenker (1997). Near a point, a row that is far from
// its kinks is affine, so all such rows sum to one linear term:
//
//     F(theta) >= sum over the near rows of loss_i(theta) + g.theta + constant,
//
// with equality while no far row crosses a kink. If the minimiser of the right side has that equality, it minimises F.

#pragma once

#include "runtime/mm/workspace.hpp"

namespace dcmc::runtime {

/// Whether the program is convex and unconstrained, with a piecewise affine loss.
bool suits_screening(const Problem& problem);

/// Descends on ever cooler smoothed objectives. Each temperature is the one that blurs the kinks of a
/// band of rows, which narrows from `widest` to about `narrowest`.
void cool_towards_kinks(Workspace& workspace, Start& start, Index widest, Index narrowest);

/// For a start near the minimum: minimises that bound, with more near rows after each failure. No step rises.
void refine_by_screening(Workspace& workspace, Start& start);

} // namespace dcmc::runtime
