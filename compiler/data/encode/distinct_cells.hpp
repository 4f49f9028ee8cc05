// Tells the distinct cells of a column apart, at the cost of one look-up for each row.

#pragma once

#include "compiler/data/read/cells.hpp"

#include <bit>
#include <cstdint>
#include <vector>

namespace dcmc::data {

/// Keeps a slot for each distinct cell, in which the caller notes what it has found out about that cell.
class DistinctCells {
public:
    /// What a slot holds until the caller writes to it.
    static constexpr std::int32_t unseen = -1;

    /// It refers to the column. Cells differ by their number; or, if `by_word`, by their word if they have one.
    DistinctCells(const TableColumn& column, bool by_word);

    /// The reference lasts until the next call.
    std::int32_t& slot_of(Index row) {
        if (codes_ != nullptr && codes_[row] >= 0) {
            return word_slots_[codes_[row]];
        }
        const auto bits = std::bit_cast<std::uint64_t>(column_.number(row) + 0.0); // The sum turns -0 into 0.
        NumberSlot& slot = number_slots_[place_of(bits)];
        return slot.is_taken ? slot.note : add(bits);
    }

private:
    struct NumberSlot {
        std::uint64_t bits = 0;
        std::int32_t note = unseen;
        bool is_taken = false;
    };

    /// The number's slot, or the free one that it would take: Fibonacci hashing with linear probing (Knuth, TAOCP 6.4).
    [[nodiscard]] std::size_t place_of(std::uint64_t bits) const {
        const std::size_t mask = number_slots_.size() - 1;
        std::size_t place = ((bits ^ (bits >> 32U)) * 0x9E3779B97F4A7C15U) >> std::countl_zero(mask);
        while (number_slots_[place].is_taken && number_slots_[place].bits != bits) {
            place = (place + 1) & mask;
        }
        return place;
    }

    std::int32_t& add(std::uint64_t bits);

    const TableColumn& column_;
    const std::int32_t* codes_;
    std::vector<std::int32_t> word_slots_;
    /// Their number is a power of two, and at most half are taken.
    std::vector<NumberSlot> number_slots_;
    std::size_t numbers_ = 0;
};

} // namespace dcmc::data
