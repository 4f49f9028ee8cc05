// A search from many starts, on all of a problem's rows. For a nonconvex program, `Method::Auto` has four phases:
//
//     anneal      all starts descend at falling temperatures, and those that fall behind are dropped;
//     move        copies of the leaders are moved to other basins and annealed, while that gains;
//     refine      neighbours of the best point are annealed at a low temperature;
//     settle      the few that are left are made feasible, and MM takes them far enough to rank them.
//
// Other methods and convex programs only settle. Each start has random numbers of its own, so threads change no bit.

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
    /// For each start, the parameters at which it had its objective, or none.
    std::vector<Vector> parameters;
    /// See `Result`.
    Index sample_rows = 0;
    int starts_at_best_in_sample = 0;
};

/// How many starts reached this objective, as nearly as starts are ranked.
int count_at_best(const std::vector<StartSummary>& starts, double objective);

SearchResult multistart(const Problem& problem, const Options& options, const Deadline& deadline);

int start_count(const Program& program, const Options& options);

/// Whether each thread gets its own starts, rather than a share of the rows.
bool searches_in_parallel(const Program& program, const Options& options);

/// An unbounded start settles the matter. Otherwise feasible starts come first, by their objective.
bool is_better(const Start& a, const Start& b);

} // namespace dcmc::runtime
