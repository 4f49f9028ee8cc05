// A search from many starts, on all of a problem's rows. For a nonconvex program, `Method::Auto` has these phases, as
// far as the anatomy of the loss asks for them:
//
//     anneal      starts around the home descend on softened kinks (see annealing.hpp);
//     place       starts on the data descend, and make discrete moves (see placed_search.hpp);
//     settle      the few that are left are made feasible, and MM takes them far enough to rank them;
//     exchange    coordinates enter and leave the support of a nonconvex penalty (see support_moves.hpp).
//
// Other methods and convex programs only settle.

#pragma once

#include "runtime/search/field.hpp"

namespace dcmc::runtime {

/// How many starts reached this objective, as nearly as starts are ranked.
int count_at_best(const std::vector<StartSummary>& starts, double objective);

SearchResult multistart(const Problem& problem, const Options& options, const Deadline& deadline);

} // namespace dcmc::runtime
