#pragma once

#include "runtime/circuit/program.hpp"

namespace dcmc::runtime {

/// Weighted statistics of a column.
struct Moments {
    double mean = 0;
    double deviation = 0;

    [[nodiscard]] double size() const;
};

Moments moments_of(const std::vector<double>& values, const std::vector<double>& weights);

/// The least and the largest of some values, none of which is NaN.
Interval range_of(const std::vector<double>& values);

/// Dimensional analysis, from the output down: the size at which each form starts to matter, or 0
/// where nothing says. In y - psi it is the spread of y, and under exp it is 1.
std::vector<double> wanted_form_units(const Circuit& circuit, std::span<const Moments> columns, Index forms);

/// From the inputs up: how much each gate changes when the forms change by their units.
struct GateUnits {
    /// The unit of each gate's arguments, which for a kinked atom is also that of its value.
    std::vector<double> arguments;
    double output = 1;
};

GateUnits natural_units(const Circuit& circuit, std::span<const Moments> columns, std::span<const double> forms);

} // namespace dcmc::runtime
