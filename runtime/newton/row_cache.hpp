// The rows of a dense map, each contiguous and padded with zeros, in the precision of a Gram matrix. The map stores
// columns, so rows are transposed when they are first asked for.

#pragma once

#include "runtime/maps/dense_map.hpp"
#include "runtime/newton/rank_update.hpp"

#include <span>
#include <utility>
#include <vector>

namespace dcmc::runtime {

template <typename Number> class RowCache {
public:
    explicit RowCache(const DenseMap& map)
        : map_(&map), stride_(padded<Number>(map.columns())), holds_all_(map.rows() * stride_ <= most_entries),
          held_(std::max(max_lanes, holds_all_ ? map.rows() : 0), none),
          rows_(Eigen::ArrayX<Number>::Zero(std::ssize(held_) * stride_)) {}

    /// The block from `first_row`. Only the rows in these lanes are sure to be there.
    const Number* block(Index first_row, std::span<const Index> lanes) {
        const auto source = map_->block(first_row);
        const Index first = holds_all_ ? first_row : 0;
        const Index stride = stride_;
        Number* rows = rows_.data() + first * stride;
        for (const Index lane : lanes) {
            if (std::exchange(held_[first + lane], first_row + lane) != first_row + lane) {
                for (Index c = 0; c < source.cols(); ++c) {
                    rows[lane * stride + c] = static_cast<Number>(source(lane, c));
                }
            }
        }
        return rows;
    }

private:
    /// A map of up to 1 or 2 MB stays in cache, and is transposed only once. Of a larger one, one block is held.
    static constexpr Index most_entries = Index{1} << 18;

    const DenseMap* map_;
    Index stride_;
    bool holds_all_;
    /// The row of the map that each row here holds.
    std::vector<Index> held_;
    Eigen::ArrayX<Number> rows_;
};

} // namespace dcmc::runtime
