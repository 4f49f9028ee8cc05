// Makes sparse columns, and selects their rows, in time and memory that follow the nonzeros.

#pragma once

#include "runtime/maps/data_column.hpp"
#include "runtime/support/moments.hpp"

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

namespace dcmc::runtime {

/// Stores many columns in a few large arrays. Each column's values have an address of their own, even if it has none.
class NonzeroPool {
public:
    /// Where to write the entries of the next column.
    struct Room {
        std::int32_t* rows;
        double* values;
    };

    Room make_room(Index most_entries);

    /// The column of the first so many entries in the last room.
    SparseColumn take(Index entries, double shift);

private:
    struct Chunk;

    std::shared_ptr<Chunk> chunk_;
    Index used_ = 0;
};

/// Selects the same rows from many columns. The rows may repeat, and be in any order.
class SparseRowSelector {
public:
    /// The columns have `all_rows` rows.
    SparseRowSelector(std::span<const Index> rows, Index all_rows);

    SparseColumn select(const SparseColumn& column);

private:
    /// For rows that rise strictly.
    SparseColumn filter(const SparseColumn& column);
    SparseColumn gather(const SparseColumn& column);

    /// For each row its first place in the selection, and for each place the next with the same row; or `none`.
    std::vector<std::int32_t> first_place_;
    std::vector<std::int32_t> next_place_;
    bool is_rising_;
    NonzeroPool pool_;
};

/// As `moments_of` gives for the column in full. `total_weight` is the sum of the weights.
Moments moments_of(const SparseColumn& column, const std::vector<double>& weights, long double total_weight);

} // namespace dcmc::runtime
