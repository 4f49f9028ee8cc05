// A term's data in the order and the precision in which a layered plan reads them. The rows are shuffled once, so that
// any block is a random sample, whatever the order of the file.

#pragma once

#include "runtime/layers/layered_plan.hpp"

namespace dcmc::runtime {

template <typename Number> class LayeredRows {
public:
    /// It holds the columns that the plan reads. The majorants of its circuit read no others.
    LayeredRows(const ScaledTerm& term, const LayeredPlan& plan);

    [[nodiscard]] Index rows() const { return rows_; }
    [[nodiscard]] Index blocks() const { return block_count(rows_); }

    /// The last block is filled up with rows of weight 0.
    [[nodiscard]] Index lanes(Index block) const;

    /// The place of a data slot's column among those of a block.
    [[nodiscard]] Index place_of(const DataSlot& slot) const;

    [[nodiscard]] const Number* column(Index block, Index place) const {
        return numbers_.data() + (block * (std::ssize(columns_) + 1) + place) * max_lanes;
    }
    [[nodiscard]] const Number* weights(Index block) const { return column(block, std::ssize(columns_)); }

private:
    Index rows_;
    /// The map and the column of each, in order.
    std::vector<std::pair<int, Index>> columns_;
    std::vector<Number> numbers_;
};

} // namespace dcmc::runtime
