// The covariance H^-1 J H^-1 of a fit (Huber 1967; White 1980), where H is the Hessian of the objective, and J sums the
// squares of each group's weighted slopes of the loss. Both are formed along the directions in which those slopes are
// orthonormal, so the user's units cost no digits.

#pragma once

#include "runtime/inference/identification.hpp"

#include <optional>

namespace dcmc::runtime {

/// The standard error of each quantity, whose slopes are a row of `quantities`. It is empty unless H is positive
/// definite. `groups` has each row's group, from 0.
std::optional<Vector> sandwich_errors(const Program& program, std::span<const double> theta,
                                      const Identification& identification, std::span<const Index> groups,
                                      const Matrix& quantities);

} // namespace dcmc::runtime
