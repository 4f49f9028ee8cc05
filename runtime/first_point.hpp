// The first feasible point of a solve, or the proof that there is none. It is sought before anything is solved: a
// search may run to numbers so large that a contradiction is within their rounding.
//
// Only convex constraints can be proved to conflict. The way to a nonconvex one may stall, so it is tried from many
// points.

#pragma once

#include "runtime/certificate/feasibility.hpp"

namespace dcmc::runtime {

/// From the given start if there is one, and otherwise from the inner point or from 0.
Feasibility first_feasible_point(const Context& context);

/// For a finding other than `Feasible`.
Result without_feasible_point(const Context& context, Feasibility found);

} // namespace dcmc::runtime
