// Adds terms of rank one that have few columns to a Gram matrix, by dot products over the lanes. That needs no rows to
// be laid out, which is most of what a bucket costs when they are short.

#pragma once

#include "runtime/circuit/block_interpreter.hpp"
#include "runtime/scaling/scaled_term.hpp"
#include "runtime/support/lanes.hpp"

namespace dcmc::runtime {

class NarrowGram {
public:
    /// It refers to the term, whose maps must have dense Gram matrices.
    explicit NarrowGram(const ScaledTerm& term) : term_(&term) {}

    /// Adds to the lower triangle. False, with nothing added, if the forms have too many columns.
    bool add(const RankOne& rank_one, Index first_row, Matrix& gram);

private:
    /// With more, the products cost more than laying out rows for a blocked update.
    static constexpr Index most_columns = 16;

    const ScaledTerm* term_;
    std::array<LaneScratch, most_columns> columns_;
};

} // namespace dcmc::runtime
