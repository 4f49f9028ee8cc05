// Whether a point meets the constraints. Each is judged against its own terms, so that neither its unit nor any other
// part of the model matters.

#pragma once

#include "runtime/circuit/program.hpp"
#include "runtime/support/rounding.hpp"

#include <span>
#include <string>
#include <vector>

namespace dcmc::runtime {

struct Violation {
    /// The largest violation as a share of its constraint's terms. It is infinite if a constraint has no value.
    double share = 0;
    /// In the model's units, and with its constraint's label: the largest that is more than rounding, if there is one.
    double amount = 0;
    std::string label;

    [[nodiscard]] bool is_feasible() const { return share <= feasible_share; }
};

Violation violation_at(const Program& program, std::span<const double> theta);

/// Whether the sum of the constraints with these multipliers is constant: in every parameter, its slope is no more than
/// this share of its terms. There is a list for each term, with an entry for each row, or it is empty.
bool sum_is_level(const Program& program, std::span<const double> theta,
                  const std::vector<std::vector<double>>& multipliers, double share);

/// |theta|, except that a parameter which stands for an average has the terms of that average.
std::vector<double> parameter_sizes(const Program& program, std::span<const double> theta);

/// Puts each parameter inside its bounds.
void enforce_bounds(const Program& program, std::span<double> theta);

} // namespace dcmc::runtime
