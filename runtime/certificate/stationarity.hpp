// The stationarity test. A feasible point x is d-stationary exactly when it minimises the surrogate M for every choice
// of tangents at its ties. For one choice, the residual is
//
//     f(x) - min over feasible y of  M(y) + (c / 2) |y - x|^2,
//
// and it passes if that is within the tolerance. Duality bounds the residual from above (see subproblem.hpp), so an
// unfinished solve cannot pass. Ties that the multipliers cover need no choice (see coverage.hpp), and the test
// branches on the others. Then c falls until the slopes cancel without it (see cancellation.hpp), and last the referee
// is asked. All of this is in the frame of x, so no guessed unit enters the verdict.

#pragma once

#include "runtime/mm/subproblem.hpp"

namespace dcmc::runtime {

struct Verdict {
    enum class Finding {
        /// Every choice of tied pieces was solved for, or shown not to matter.
        Stationary,
        /// Every choice that was tried passed, but there are too many.
        WeaklyStationary,
        /// The certificate's direction lowers the objective. Unless the referee found it, it leads to `lower_point`.
        Descends,
        /// A subproblem could not be solved closely enough to tell.
        Unresolved,
    };

    Finding finding = Finding::Unresolved;
    Certificate certificate;
    Vector lower_point;
    double lower_value = 0;
    /// Whether the descent needs a choice other than the first of the largest pieces.
    bool needs_other_choice = false;
};

/// Tests the origin of the workspace's frame, where the start must stand. Multipliers that it has make the test short.
Verdict test_stationarity(Workspace& workspace, Start& start);

/// Looks for a lower point across kinks that are near but not tied. True if the start moved.
bool cross_near_ties(Workspace& workspace, Start& start, const Subproblem& subproblem);

} // namespace dcmc::runtime
