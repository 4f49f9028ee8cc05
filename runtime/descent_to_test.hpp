// The way from a start to a point that is ready for the stationarity test, in one set of units:
//
//     descend with MM;  cross a near kink if that gains, and descend again;  polish;  snap.

#pragma once

#include "runtime/mm/workspace.hpp"

#include <optional>

namespace dcmc::runtime {

/// Where a descent ended, in terms that outlive its units.
struct Reached {
    Vector parameters;
    std::optional<Multipliers> multipliers;
    /// Whether it only handed back to have its units measured again.
    bool goes_on = false;
    /// Whether snapping moved it.
    bool was_snapped = false;
};

/// The share of the test's tolerance to which MM descends, unless a test has failed without a gain.
double first_descent_share(const Program& program);

/// The workspace's surrogate is then spent.
Reached descend_and_snap(Workspace& workspace, Start& start, double share);

/// Takes the best start of a search down in the search's own units.
Reached descend_in_guessed_units(Workspace& workspace, Start& start);

} // namespace dcmc::runtime
