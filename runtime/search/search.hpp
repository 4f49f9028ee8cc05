#pragma once

#include "runtime/mm/workspace.hpp"

namespace dcmc::runtime {

struct SearchResult {
    /// Feasible, unless it has stopped.
    Start best;
    std::vector<StartSummary> starts;
    /// Of all the starts but the best.
    Iterations iterations;
    /// The share of the solve that is reported as done.
    double progress = 0;
};

/// Draws the starts and takes them far enough to tell which is best.
///
/// `Method::Auto` anneals them together on smoothed objectives and drops those that fall behind. It
/// then moves pieces of the leaders and anneals again, and ends with MM on the best few. With many
/// rows it does all that on a sample.
SearchResult search(Workspace& workspace);

/// Whether the search gives each thread its own starts, rather than a share of the rows.
bool searches_in_parallel(const Program& program, const Options& options);

} // namespace dcmc::runtime
