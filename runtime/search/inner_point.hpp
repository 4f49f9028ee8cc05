// A point inside the domain, for a program whose divisors, logarithms or powers are not proved safe. Each such
// argument u, with the unit m, adds
//
//     log(u / m)^2
//
// to an objective of its own, which is least well inside and grows towards the edge. The logarithm goes on along its
// tangent below a margin, and so do the guarded atoms inside u. That objective is finite everywhere, and is minimised
// on the feasible set.

#pragma once

#include "runtime/circuit/program.hpp"
#include "runtime/options.hpp"
#include "runtime/support/deadline.hpp"

namespace dcmc::runtime {

/// Sets each `Parameter::inner`, unless no such point is found. The columns must be dense.
void place_inner_point(Program& program, const Options& options, const Deadline& deadline);

/// The program in which each divisor must keep the sign that it has in all rows at the inner point. A long step can
/// jump a pole, and mostly lands among the poor minima that have one between two rows. It is empty if no divisor could.
std::optional<Program> without_pole_crossings(const Program& program);

} // namespace dcmc::runtime
