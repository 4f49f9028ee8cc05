// The proof of `unbounded`. The ray theta + t * ray is followed to the end of the floating-point numbers, far beyond
// any constant of the model. No constraint may grow along it, and the objective must fall, by amounts that do not
// shrink as t grows by equal factors.

#pragma once

#include "runtime/circuit/program.hpp"

#include <span>

namespace dcmc::runtime {

/// The caller must know that the constraints can be met.
bool falls_without_limit(const Program& program, std::span<const double> theta, std::span<const double> ray);

/// Whether the objective is lower at the feasible point theta + step, and no higher ten times as far. It proves nothing.
bool recedes(const Program& program, std::span<const double> theta, double objective, std::span<const double> step);

} // namespace dcmc::runtime
