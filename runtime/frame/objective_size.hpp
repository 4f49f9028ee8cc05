// The size of an objective at a point, which its tolerances are relative to (see circuit/sizes.hpp). A row of the
// data counts for no more than a multiple of the median row, so that an outlier hides nothing.

#pragma once

#include "runtime/frame/term_at_point.hpp"

#include <span>

namespace dcmc::runtime {

/// In the model's units.
struct ObjectiveSize {
    /// The objective itself without the program's constant, and how far it is above the least that its ranges allow.
    double value = 0;
    double above_floor = 0;
    /// In all, and of the terms over the data.
    double size = 0;
    double loss_size = 0;
    /// What rounding the parameters can change, at a minimum: to first order on kinks and in terms without data, and
    /// to second order elsewhere.
    double rounding = 0;
    /// The weight, up to 1, of the outermost atoms over the data that have a scale of their own, as softplus has.
    double own_scale = 0;
};

/// It passes over the objective's terms among these. `gate_rounding` gets, for each, the rounding error of each gate.
ObjectiveSize measure_objective(std::span<TermAtPoint> terms, std::span<Matrix> gate_rounding);

} // namespace dcmc::runtime
