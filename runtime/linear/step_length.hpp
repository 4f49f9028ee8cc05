// The search along a step. The forms' changes are known, so a trial costs no product with the data. Near a minimum the
// values are lost in rounding while the slopes are not, so the search follows the slopes and checks the values.

#pragma once

#include "runtime/composite/composite.hpp"

namespace dcmc::runtime::linear {

struct StepLength {
    /// 0 if no share of the step descends.
    double length = 0;
    /// By how much the objective falls.
    double gain = 0;
};

/// Of a step that has been aimed.
StepLength search_along(Composite& composite, const Stride& stride);

} // namespace dcmc::runtime::linear
