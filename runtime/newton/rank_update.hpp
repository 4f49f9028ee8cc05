#pragma once

#include "runtime/atoms/atom.hpp"

namespace dcmc::runtime {

/// Rows and products are padded to a multiple of this many bytes, and aligned to it.
inline constexpr Index row_alignment = 64;

/// product += sum of r r^T over `count` rows r of `width` numbers, in the lower triangle at least. Both
/// have `stride` numbers from one row or column to the next, and `product` has that many columns.
///
/// Eigen's rankUpdate spends most of its time packing at the widths that occur here. This kernel
/// uses its packets on the rows as they lie.
template <typename Number>
void rank_update(const Number* rows, Index count, Index width, Index stride, Number* product);

} // namespace dcmc::runtime
