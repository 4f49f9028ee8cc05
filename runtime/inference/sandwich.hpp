// The covariance H^-1 J H^-1 of a fit (Huber 1967; White 1980), where H is the Hessian of the objective, and J sums the
// squares of each group's weighted slopes of the loss, about their mean. That mean balances the terms without data: a
// penalty, or a part of the loss such as log(s). Both matrices are formed along the directions in which the slopes are
// orthonormal, so the user's units cost no digits.

#pragma once

#include "runtime/inference/identification.hpp"

#include <optional>

namespace dcmc::runtime {

struct Sandwich {
    /// For each quantity q: its standard error, the column u = H^-1 grad q, and u^T H u.
    Vector errors;
    Matrix influence;
    Vector curvatures;
    /// trace(H^-1 J) / 2 for each direction: how much the objective rises one standard error from the fit.
    double usual_rise = 0;
};

/// Each row of `quantities` has the slopes of one. It is empty unless H is positive definite. `groups` has each row's
/// group, from 0.
std::optional<Sandwich> sandwich_of(const Program& program, std::span<const double> theta,
                                    const Identification& identification, std::span<const Index> groups,
                                    const Matrix& quantities);

} // namespace dcmc::runtime
