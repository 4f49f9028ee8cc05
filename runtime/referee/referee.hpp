// A second opinion on a point that has passed the stationarity test. It works in the user's parameters on the raw
// columns, and shares nothing with the scaling or the solver. It takes the parameters whose slopes cancel least, and
// moves each downhill over many decades of step, comparing the objective row by row.

#pragma once

#include "runtime/circuit/program.hpp"

#include <optional>
#include <span>
#include <vector>

namespace dcmc::runtime {

struct Refutation {
    std::vector<double> step;
    double decrease = 0;
    /// The step leaves the domain before it could gain that much, so the point is pressed against an edge.
    bool leaves_domain = false;
};

/// A step from a feasible point that raises no violation, descends from its beginning, and lowers the objective by
/// more than `least_decrease`.
std::optional<Refutation> refute(const Program& program, std::span<const double> theta, double least_decrease);

} // namespace dcmc::runtime
