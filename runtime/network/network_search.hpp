// The search for a network's basin. A *trial* is one descent on the softened objective, from hot to cool. The first
// begins afresh, and the others go in rounds: afresh, or from a disturbed copy of the best. The best is then cooled.
//
// The work is counted out beforehand, so a result depends on no clock unless the time limit is near. Then trials are
// left out, and schedules are run faster, so that the point at the limit is a cooled one.

#pragma once

#include "runtime/network/network.hpp"
#include "runtime/search/field.hpp"

namespace dcmc::runtime {

struct NetworkSearchResult {
    SearchResult found;
    /// In multiplications.
    double work = 0;
};

/// It moves the deadline forward by the time that a last, exact pass will take.
NetworkSearchResult search_network(const Network& network, const Options& options, Deadline& deadline);

} // namespace dcmc::runtime
