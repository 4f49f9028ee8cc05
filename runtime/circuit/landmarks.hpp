// A parameter's landmarks are its kinks, its bounds and the values of its fused neighbours.

#pragma once

#include "runtime/circuit/program.hpp"
#include "runtime/support/linear_algebra.hpp"

namespace dcmc::runtime {

/// Each parameter goes to the nearest landmark within its reach, and then inside its bounds.
Vector onto_landmarks(const std::vector<Parameter>& parameters, const Vector& reach, Vector theta);

/// The parameters' values inside the domain, if a solve has found them.
std::optional<Vector> inner_point_of(const Program& program);

} // namespace dcmc::runtime
