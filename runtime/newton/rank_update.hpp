// P += R^T R for a few rows R, which is where the time of a dense Newton step goes. Eigen's rankUpdate spends most of
// its time packing at the widths that occur here. This kernel uses Eigen's packets on the rows as they lie.

#pragma once

#include "runtime/support/block.hpp"

namespace dcmc::runtime {

/// Rows and products are padded to whole cache lines, so that every packet is whole.
template <typename Number> inline constexpr Index line_numbers = line_doubles * sizeof(double) / sizeof(Number);

template <typename Number> constexpr Index padded(Index count) {
    return round_up(count, line_numbers<Number>);
}

/// product += sum of r r^T over `count` rows r of `width` numbers, in the lower triangle at least. Both
/// have `stride` numbers from one row or column to the next, and `product` has that many columns.
template <typename Number>
void rank_update(const Number* rows, Index count, Index width, Index stride, Number* product);

} // namespace dcmc::runtime
