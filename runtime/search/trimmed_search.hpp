// The search for a trimmed loss, after FAST-LTS (Rousseeuw and Van Driessen 2006). A concentration step fits the rows
// that have the lowest loss at the point, and so never raises the objective.
//
//     Fit a few random rows, and concentrate twice: hundreds of times, on a sample.
//     Concentrate the best of those on all rows, while that gains.
//     Exchange rows near the cutoff of the best, and concentrate again.

#pragma once

#include "runtime/circuit/program.hpp"
#include "runtime/options.hpp"
#include "runtime/support/deadline.hpp"

#include <functional>
#include <vector>

namespace dcmc::runtime {

struct TrimmedStart {
    std::vector<double> parameters;
    /// Infinite unless the point is feasible.
    double objective = infinity;
    Iterations iterations;
};

/// A whole solve, with its own search, of a program without trimming.
using Solver = std::function<Result(const Program&, const Options&)>;

/// The ends of its best starts, the lowest first. Most fits begin at `base`. The columns must be dense.
std::vector<TrimmedStart> search_trimmed(const Program& program, const std::vector<double>& base,
                                         const Options& options, const Deadline& deadline, const Solver& solver);

} // namespace dcmc::runtime
