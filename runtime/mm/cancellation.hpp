// A lower bound on a convex function that needs no metric. Each entry of the gradient of S is a sum of contributions
// from rows, penalties and constraints. If at some point each is no more than a tiny share of the sum of their absolute
// values, then that point is the exact minimiser for data that differ by that share, and its value is min S.
//
// Newton's method seeks such a point while the proximal weight falls towards 0. Entries that cancel already are tilted
// away, so that their rounding error does not drown the others, which may be far smaller in this frame.

#pragma once

#include "runtime/mm/subproblem.hpp"

namespace dcmc::runtime {

struct CancellationGoal {
    /// Of the contributions to an entry.
    double share = 0;
    /// It stops if S falls below this.
    double least_value = -infinity;
    int most_steps = 0;
};

struct Cancellation {
    enum class Outcome { Cancelled, Fell, Unfinished };

    Outcome outcome = Outcome::Unfinished;
    /// S at the iterate.
    double value = 0;
};

/// In a frame. It moves the iterate and lowers c, and leaves the centre and the multipliers as they were.
Cancellation seek_cancellation(Subproblem& subproblem, const CancellationGoal& goal);

} // namespace dcmc::runtime
