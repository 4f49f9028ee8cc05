// The proof of `unbounded`. The ray theta + t * ray is followed to the end of the floating-point numbers, far beyond
// any constant of the model. No constraint may grow along it, and the objective must fall, by amounts that do not
// shrink as t grows by equal factors.

#pragma once

#include "runtime/circuit/program.hpp"

#include <span>

namespace dcmc::runtime {

/// The caller must know that the constraints can be met.
bool falls_without_limit(const Program& program, std::span<const double> theta, std::span<const double> ray);

} // namespace dcmc::runtime
