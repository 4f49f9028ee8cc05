// The search among the supports of a nonconvex penalty. The nearby ones are evaluated, MM descends from the lowest, and
// that is repeated while it gains. A quadratic model says little of a nonconvex loss, whose descents are also long. So
// there MM follows only a change that gains as it stands.

#pragma once

#include "runtime/mm/workspace.hpp"

namespace dcmc::runtime {

/// Whether a nonconvex penalty has kinks at 0, or where two parameters are equal.
bool has_support_to_choose(const Problem& problem);

/// A Newton step of the loss alone. Coordinates that gain only together are kept from there, and are never added one by
/// one. It is empty unless the loss is convex and has more rows than there are parameters.
std::optional<Vector> full_support_start(Workspace& workspace, const Vector& home);

/// The start must be near a minimum. Returns the work of the descents that were given up.
Iterations exchange_support(Workspace& workspace, Start& start);

} // namespace dcmc::runtime
