#pragma once

#include "runtime/engine.hpp"

namespace dcmc::runtime {

struct SearchResult {
    /// Feasible, unless it has stopped.
    Run best;
    std::vector<StartSummary> starts;
    /// Of all the runs but the best.
    Iterations iterations;
};

/// The point that the options or the program give for the first start, if they give one. Open
/// parameters come from `fallback`.
std::optional<Vector> given_start(const Problem& problem, const Options& options, const Vector& fallback);

/// Draws the starts and takes them far enough to tell which is best.
SearchResult search(const Problem& problem, const Options& options, const Deadline& deadline);

} // namespace dcmc::runtime
