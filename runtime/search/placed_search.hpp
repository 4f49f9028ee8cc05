// The search for models whose nonlinearities belong at a place in the data, as knots, peaks and centres do, and for
// bounded losses:
//
//     draw    every start is placed on the data, and descends;
//     move    copies of the leaders make a discrete move and descend, while that gains (see placed_moves.hpp);
//     hop     copies of the best are disturbed by about their standard error, which takes a row across a kink.
//
// A bounded loss is first widened, and shrinks to its own cutoff as the start descends.

#pragma once

#include "runtime/search/field.hpp"
#include "runtime/search/placed_moves.hpp"

namespace dcmc::runtime {

/// Whether the search has something to place, and is worth its cost.
bool suits_placed_search(const Problem& problem, const Placement& placement);

/// Whether annealing from the home has nothing to add to it.
bool needs_only_placing(const Anatomy& anatomy);

/// It draws the starts that have no point, and descends from the others. Those that survive take their place.
void search_by_placing(Field& field, const Placement& placement, std::vector<Start>& starts);

/// Takes a start from a sample's minimum to one on all rows.
void descend_placed(Workspace& workspace, const Anatomy& anatomy, Start& start);

} // namespace dcmc::runtime
