// Weighs each parameter's slope against its terms, in the user's parameters and on the raw columns. Every parameter is
// weighed, whether or not a working set holds it. A slope that the penalty's one-sided slopes leave over must
//
//     cancel     to a share of its terms, so that it is 0 for data which differ by that share; or else
//     be absorbed  by the curvature c of the parameter's own penalty, at a cost of slope^2 / (2 c), or by the next
//                  kink or bound, at the cost of the way there.
//
// If f is convex and lies below the loss, then f + p less those costs is a lower bound on the objective.

#pragma once

#include "runtime/composite/composite.hpp"

namespace dcmc::runtime::linear {

/// How nearly a slope must vanish.
struct Allowance {
    double share = 0;
    /// What rounding alone puts into each slope. It is empty until it has been measured.
    Vector noise;
    /// A parameter with a convex penalty is tried at the distance over which its slope could gain this much.
    double least_fall = 0;
    /// In a large model, an intercept needs no finer share than this, for centring keeps the columns away from it.
    double intercept_share = 0;

    [[nodiscard]] double noise_of(Index j) const { return noise.size() == 0 ? 0 : noise[j]; }
};

struct Balance {
    /// The sum of the costs of the absorbed slopes.
    double absorbed = 0;
    /// The largest slope over its allowance: among those that nothing absorbs, and among all.
    double unabsorbed_excess = 0;
    double excess = 0;
    /// How far the slopes that cancel let the model fall, with its proximal term, over the objective's size.
    double cancelled_residual = 0;

    /// By what factor the slopes must still shrink, if so much may be absorbed. They pass at 1.
    [[nodiscard]] double lack(double most_absorbed) const;
};

Balance weigh_slopes(const Composite& composite, const Allowance& allowance);

} // namespace dcmc::runtime::linear
