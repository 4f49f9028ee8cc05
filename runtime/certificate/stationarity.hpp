#pragma once

#include "runtime/mm/subproblem.hpp"

namespace dcmc::runtime {

/// Pieces that lie this close, in their unit, are tied.
inline constexpr double tie_width = 1e-7;

/// The proximal weight c in the test. With it a residual r bounds the steepest directional
/// derivative by about sqrt(2 c r).
inline double test_proximal_weight(double value) {
    return 1e-2 * scale_of(value);
}

struct Verdict {
    enum class Finding {
        /// Every choice of tied pieces was solved for, or shown not to matter.
        Stationary,
        /// Every choice that was tried passed, but there are too many.
        WeaklyStationary,
        /// `lower_point` has a lower objective.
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

/// A feasible point is d-stationary when it minimises the convex model for every choice of tied
/// pieces. `subproblem` is the workspace's plain one: good multipliers in it make the test short.
Verdict test_stationarity(Workspace& workspace, Start& start, Subproblem& subproblem);

/// Looks for a lower point across kinks that are near but not tied. True if the start moved.
bool cross_near_ties(Workspace& workspace, Start& start, Subproblem& subproblem);

} // namespace dcmc::runtime
