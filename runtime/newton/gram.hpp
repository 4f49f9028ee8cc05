// The Hessian in beta of a term with dense maps: G = sum over rows of sign * r r^T, with r = (w_1 x_1, w_2 x_2, ...)
// for the row x_f of form f's map and its weight w_f = root * slope_f.
//
// In a piecewise model most weights of a row are 0. A row in which only forms 1 and 3 are active adds to four blocks:
//
//                 form 1   form 2   form 3
//     form 1    [   x                 x   ]
//     form 2    [                         ]
//     form 3    [   x                 x   ]
//
// So rows are sorted into buckets by their active forms. A bucket holds its rows without their zeros, sums them by
// rank-k updates, and at the end scatters that small product into G.

#pragma once

#include "runtime/newton/hessian.hpp"
#include "runtime/scaling/scaled_term.hpp"

#include <memory>

namespace dcmc::runtime {

class Gram {
public:
    /// Whether all of the term's maps have dense Gram matrices.
    static bool suits(const ScaledTerm& term);

    /// It refers to the term, which must suit it.
    static std::unique_ptr<Gram> for_term(const ScaledTerm& term, Precision precision);

    Gram() = default;
    Gram(const Gram&) = delete;
    Gram& operator=(const Gram&) = delete;
    virtual ~Gram() = default;

    /// Clears `gram`. Its lower triangle has the sum of what is added once `finish` returns.
    virtual void begin(Matrix& gram) = 0;
    virtual void add(const RankOne& rank_one, Index first_row) = 0;
    virtual void finish() = 0;
};

} // namespace dcmc::runtime
