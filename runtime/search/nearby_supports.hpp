// A nonconvex penalty charges a block (see support.hpp) mostly for being there, so its minima differ by their supports.
// With H and g those of the loss, F the coordinates that are off their kinks, and K = H_FF^-1, the others in F make up
// for
//
//     dropping J    by the step -K_FJ K_JJ^-1 z_J, which costs the loss z_J' K_JJ^-1 z_J / 2;
//     adding A      by the step -U t, with U = K H_FA, S = H_AA - H_AF U and z_A = t = -S^-1 g_A. It gains t' S t / 2;
//     a swap        by one after the other.
//
// The penalty P adds P(t) to the cost of adding, and -P(z_J) - g_J' z_J to that of dropping: at a stationary point, the
// others' penalties and the loss cancel to first order. Columns in unlike units differ most in these charges.

#pragma once

#include "runtime/mm/workspace.hpp"

namespace dcmc::runtime {

/// The few cheapest points of each of the three sorts.
std::vector<Vector> nearby_supports(Workspace& workspace, const Vector& point);

/// The point after a Newton step of the loss alone, which adds every block.
Vector with_full_support(Workspace& workspace, const Vector& point);

} // namespace dcmc::runtime
