// The matrix products of a layer on a block of rows. A matrix is a list of slots, each with a number for each lane, so
// that operands are used where they lie. A library's product would first pack them, which at the widths of a layer
// costs as much as the product.

#pragma once

#include "runtime/support/block.hpp"

#include <span>

namespace dcmc::runtime {

/// From one slot to the next: an odd number of cache lines, so that a lane's numbers share no set of the cache.
template <typename Number>
inline constexpr Index slot_stride = max_lanes + line_doubles * sizeof(double) / sizeof(Number);

/// The lanes of a product must be a multiple of this.
template <typename Number> Index lane_multiple();

/// Some slots of an array of slots.
template <typename Number> struct Slots {
    Number* first = nullptr;
    std::span<const int> places;

    [[nodiscard]] Index size() const { return std::ssize(places); }
    Number* operator[](Index k) const { return first + places[k] * slot_stride<Number>; }
};

/// A matrix whose entry (i, k) is first[i * row_step + k * column_step].
template <typename Number> struct Weights {
    const Number* first = nullptr;
    Index row_step = 0;
    Index column_step = 1;
};

/// to[i] = sum_k weights(i, k) * from[k] in each lane, or adds that.
template <typename Number>
void multiply_slots(Weights<Number> weights, Slots<const Number> from, Slots<Number> to, Index lanes, bool adds);

/// totals[i * row_step + k] += sum over the lanes of left[i] * right[k].
template <typename Number>
void add_slot_products(Slots<const Number> left, Slots<const Number> right, Index lanes, Number* totals,
                       Index row_step);

/// The same of the slots with themselves, in rows of as many totals, and for k <= i at least.
template <typename Number> void add_slot_moments(Slots<const Number> slots, Index lanes, Number* totals);

} // namespace dcmc::runtime
