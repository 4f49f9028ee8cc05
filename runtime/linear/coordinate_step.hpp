// A step with kinks in the penalties and a support too large for a Gram matrix (see separable/column_model.hpp).

#pragma once

#include "runtime/composite/composite.hpp"

namespace dcmc::runtime::linear {

/// Whether some penalty has corners, and the rest is one smooth term in which each parameter has a column of its own.
bool suits_coordinate_steps(const Composite& composite);

struct CoordinateStep {
    Stride stride;
    /// Whether the passes ran out first, although no parameter was held back.
    bool is_unfinished = false;
};

/// The model holds the support and the parameters that are most eager to leave their kinks. Its slopes shrink by the
/// factor `accuracy`, in at most so many sweeps and products.
CoordinateStep coordinate_step(Composite& composite, const Vector& damping, double accuracy, int most_passes);

} // namespace dcmc::runtime::linear
