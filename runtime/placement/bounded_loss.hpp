// A loss rho(r) of a residual that levels off beyond a cutoff is flat wherever a fit is far from the data. Its widening
//
//     s^p rho(r / s),    where rho grows like |r|^p inside the cutoff,
//
// has the cutoff s times further out. For a large s it is the loss's convex relative, least squares or least absolute
// deviations. So a fit can begin with every row inside, and shrink s to 1. The cutoff is found by evaluating the loss.

#pragma once

#include "runtime/placement/anatomy.hpp"

namespace dcmc::runtime {

struct BoundedLoss {
    /// In the unit of the residual's column.
    double cutoff = 0;
    double power = 2;
};

/// It is empty unless the loss has a residual, and grows more slowly than that far out. Scales have their values in
/// `theta`.
std::optional<BoundedLoss> bounded_loss_of(const Anatomy& anatomy, const Vector& theta);

/// That of the column in the residual, which the loss must have.
double residual_spread(const Anatomy& anatomy);

/// The plan of the loss with its cutoff so many times further out. The residual must carry all parameters.
DerivativePlan widened_plan(const Anatomy& anatomy, const BoundedLoss& loss, double factor);

} // namespace dcmc::runtime
