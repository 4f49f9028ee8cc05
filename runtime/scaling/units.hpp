// Dimensional analysis of a circuit. The summands of a sum share a unit, a product multiplies units, and an atom of
// degree k raises its argument's to the power k. Data and constants beside a parameter give the units their sizes.

#pragma once

#include "runtime/circuit/circuit.hpp"
#include "runtime/support/moments.hpp"

#include <span>
#include <vector>

namespace dcmc::runtime {

/// Like exp and softplus, it has a scale of its own, and takes every positive value. So an offset in its argument can
/// give it whatever size is wanted.
bool is_positive_link(const Gate& gate);

/// From the output down: the size at which each gate starts to matter, or 0 where nothing says. In y - psi it is the
/// spread of y, and under exp it is 1. In c relu(x - t), c gets the spread of y over that of x.
std::vector<double> wanted_units(const Circuit& circuit, std::span<const Moments> columns);

/// From the inputs up: how much each gate changes when the forms change by their units.
struct GateUnits {
    /// The unit of each gate's arguments, which for a kinked atom is also that of its value.
    std::vector<double> arguments;
    double output = 1;
};

GateUnits natural_units(const Circuit& circuit, std::span<const Moments> columns, std::span<const double> forms);

} // namespace dcmc::runtime
