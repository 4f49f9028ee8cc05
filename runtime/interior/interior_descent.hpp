// A primal-dual interior method (Mehrotra 1992) for terms whose kinks are maxima of affine pieces. Its steps hardly
// grow in number with the kinks, where those of semismooth Newton do. Its multipliers are the proof: see balance.hpp.
//
// A nonconvex term gets a new anchor when its majorant lies further above it than the convex model can still fall. That
// step is sure to descend. The method then goes back to an early point of its path, where it can still turn.

#pragma once

#include "runtime/composite/descent.hpp"

namespace dcmc::runtime::linear {

std::unique_ptr<Descent> interior_descent(Composite& composite, const Task& task);

} // namespace dcmc::runtime::linear
