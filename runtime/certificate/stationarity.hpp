// The stationarity test. A feasible point x is d-stationary exactly when it minimises the surrogate M for every choice
// of tangents at its ties. For one choice, the residual is
//
//     f(x) - min over feasible y of  M(y) + (c / 2) |y - x|^2,
//
// and it passes if that is within the tolerance. Duality bounds the residual from above (see subproblem.hpp), so an
// unfinished solve cannot pass. Ties that the multipliers cover need no choice (see coverage.hpp), and the test
// branches on the others.

#pragma once

#include "runtime/mm/subproblem.hpp"

namespace dcmc::runtime {

struct Verdict {
    enum class Finding {
        /// Every choice of tied pieces was solved for, or shown not to matter.
        Stationary,
        /// Every choice that was tried passed, but there are too many.
        WeaklyStationary,
        /// `lower_point` has a lower objective. It is empty if the point itself is infeasible.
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

/// The start must be feasible. `subproblem` is that of the workspace's plain surrogate: good multipliers in it make the
/// test short.
Verdict test_stationarity(Workspace& workspace, Start& start, const Subproblem& subproblem);

/// Looks for a lower point across kinks that are near but not tied. True if the start moved.
bool cross_near_ties(Workspace& workspace, Start& start, const Subproblem& subproblem);

} // namespace dcmc::runtime
