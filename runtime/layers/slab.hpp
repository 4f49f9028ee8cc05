// An array of slots that begins on a cache line.

#pragma once

#include "runtime/layers/products.hpp"
#include "runtime/support/lanes.hpp"

#include <cstdint>
#include <vector>

namespace dcmc::runtime {

template <typename Number> class Slab {
public:
    /// Only the first call does anything.
    void allocate(Index slots) {
        constexpr std::size_t line = line_doubles * sizeof(double);
        if (memory_.empty()) {
            size_ = slots * slot_stride<Number>;
            memory_.resize(size_ + line / sizeof(Number));
            offset_ = (line - reinterpret_cast<std::uintptr_t>(memory_.data()) % line) / sizeof(Number);
        }
    }

    void clear() {
        each_lane(size_, [all = (*this)[0]](Index i) { all[i] = 0; });
    }

    Number* operator[](Index slot) { return memory_.data() + offset_ + slot * slot_stride<Number>; }
    const Number* operator[](Index slot) const { return memory_.data() + offset_ + slot * slot_stride<Number>; }
    Slots<Number> to(std::span<const int> places) { return {(*this)[0], places}; }
    [[nodiscard]] Slots<const Number> from(std::span<const int> places) const { return {(*this)[0], places}; }

private:
    std::vector<Number> memory_;
    Index size_ = 0;
    Index offset_ = 0;
};

} // namespace dcmc::runtime
