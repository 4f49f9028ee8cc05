// A dense part of the Gauss-Newton matrix of a layered sum: sum of v v^T over the columns v of the atoms' roots (see
// layered_interpreter.hpp). One probe finds a v in every lane. The v of one atom have their zeros in the same places,
// and are added together by a rank-k update without those.

#pragma once

#include "runtime/layers/layered_sum.hpp"

namespace dcmc::runtime {

enum class Curved {
    /// The outermost smooth atoms, which have curvature in every row.
    Smoothly,
    /// The kinks, in the few rows where a proximal pass finds pieces that share one.
    AtKinks,
};

/// Adds to the lower triangle, from the first so many blocks and scaled up to all. A root whose curvature, with its
/// adjoint, is below `least_weight` is left out. It returns the multiplications that it took.
double add_layered_gram(LayeredSum<double>& sum, Curved part, Index blocks, double least_weight, Matrix& lower);

} // namespace dcmc::runtime
