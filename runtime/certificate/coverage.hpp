// Which ties need no choice. Let the surrogate keep a kink with weight a and multiplier p, and also linearise it with
// weight b and tangent e. The kink then adds a p - b e to the gradient in its arguments. If that lies in (a - b) P,
// where P is the kink's set of tangents, then for any other tangent e' some p' in P gives the same sum. The subproblem
// is then solved for every choice at once, and the multipliers are said to cover the tie.

#pragma once

#include "runtime/mm/subproblem.hpp"
#include "runtime/mm/ties.hpp"

namespace dcmc::runtime {

/// For each tie, how far a p - b e lies outside (a - b) P at the subproblem's iterate, in units of the objective for
/// each unit of the kink. It bounds the slope that another choice can add.
std::vector<double> uncovered_weights(Workspace& workspace, Subproblem& subproblem, const std::vector<Tie>& ties);

} // namespace dcmc::runtime
