// Rows are evaluated a block at a time. Each quantity is then an array with one lane for each row of the block, and
// each operation is a loop over lanes.

#pragma once

#include "runtime/support/index.hpp"

#include <algorithm>

namespace dcmc::runtime {

/// The rows in a block: enough to pay for a virtual call, and few enough that a block's arrays stay in cache.
inline constexpr Index max_lanes = 128;

/// The doubles in a cache line, which is also the widest vector register.
inline constexpr Index line_doubles = 8;

constexpr Index round_up(Index count, Index multiple) {
    return (count + multiple - 1) / multiple * multiple;
}

/// The rows from `first`, which is a multiple of `max_lanes`.
struct RowBlock {
    Index first = 0;
    Index lanes = 0;
};

constexpr Index block_count(Index rows) {
    return (rows + max_lanes - 1) / max_lanes;
}

/// Block number `index` of so many rows.
constexpr RowBlock row_block(Index index, Index rows) {
    return {index * max_lanes, std::min(max_lanes, rows - index * max_lanes)};
}

/// Arrays that lie at equal distances, such as the lanes of each argument.
template <typename Number> struct Strided {
    Number* first = nullptr;
    Index stride = 0;

    Number* operator[](Index array) const { return first + array * stride; }

    /// Without the first `count` arrays.
    [[nodiscard]] Strided from(Index count) const { return {(*this)[count], stride}; }
    [[nodiscard]] Strided<const Number> as_const() const { return {first, stride}; }
};

} // namespace dcmc::runtime
