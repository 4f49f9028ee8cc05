// With many rows, the objective on a sample has the same basins, and its minimisers are off by about 1 / sqrt(rows). So
// the starts are compared on a small sample, and only the best point is carried over to ever larger ones.

#pragma once

#include "runtime/search/multistart.hpp"

namespace dcmc::runtime {

/// Draws the starts and takes them far enough to tell which is best: on samples where that pays, and otherwise on all
/// rows. A given start competes on all rows.
SearchResult search_by_sampling(Workspace& workspace);

} // namespace dcmc::runtime
