// The search for models whose nonlinearities take linear forms of the data, as pieces and networks do:
//
//     anneal      all starts descend at falling temperatures, and those that fall behind are dropped;
//     move        copies of the leaders are moved to other basins and annealed, while that gains;
//     refine      neighbours of the best point are annealed at a low temperature.

#pragma once

#include "runtime/search/field.hpp"
#include "runtime/search/moves.hpp"

namespace dcmc::runtime {

/// The starts that survive take the place of those that were given.
void search_by_annealing(Field& field, const Moves& moves, std::vector<Start>& starts);

} // namespace dcmc::runtime
