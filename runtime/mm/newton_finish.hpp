// True Newton steps at the end of a smooth fit. The convex model leaves out the second derivatives of products and of
// concave parts, so MM converges linearly, and an objective that is right to nine digits fixes a parameter to four.
//
// These steps minimise the objective plus the constraints' augmented Lagrangian in a trust region, by conjugate
// gradients (Steihaug 1983). The exact Hessian enters as central differences of gradients, which a frame makes
// accurate. The convex model's Newton matrix is the preconditioner, and the norm of the region.

#pragma once

#include "runtime/mm/subproblem.hpp"

namespace dcmc::runtime {

/// Whether the objective has no kink, and is not convex.
bool suits_newton_finish(const Program& program);

/// In a frame, for the subproblem of the plain surrogate. The start only moves to feasible points.
void finish_with_newton(Workspace& workspace, Start& start, Subproblem& subproblem);

} // namespace dcmc::runtime
