// A nonconvex penalty charges a coordinate mostly for being there, so its minima differ by their supports. With H and g
// those of the loss, F the coordinates that are off their kinks at 0, and K = H_FF^-1, the others in F make up for
//
//     dropping j    by the step -phi_j K e_j / K_jj, which costs the loss phi_j^2 / (2 K_jj);
//     adding k      by the step t (e_k - u), with u = K H_Fk, s = H_kk - H_kF u and t = -g_k / s. It gains s t^2 / 2;
//     a swap        by one after the other.
//
// The penalty P adds P(t) to the cost of adding, and -P(phi_j) - g_j phi_j to that of dropping: at a stationary point,
// the others' penalties and the loss cancel to first order. Columns in unlike units differ most in these charges.
// The best few of each sort are evaluated, MM descends from the lowest, and that is repeated while it gains. H says
// little of a nonconvex loss, whose descents are also long. So there MM follows only a change that gains as it stands.

#pragma once

#include "runtime/mm/workspace.hpp"

namespace dcmc::runtime {

/// Whether a nonconvex penalty has kinks at 0.
bool has_support_to_choose(const Problem& problem);

/// A Newton step of the loss alone. Coordinates that gain only together are kept from there, and are never added one by
/// one. It is empty unless the loss is convex and has more rows than there are parameters.
std::optional<Vector> full_support_start(Workspace& workspace, const Vector& home);

/// The start must be near a minimum. Returns the work of the descents that were given up.
Iterations exchange_support(Workspace& workspace, Start& start);

} // namespace dcmc::runtime
