// Hash consing: an item is looked up by its contents before it is added, so that equal nodes and equal gates are one.

#pragma once

#include "runtime/support/random.hpp"

#include <bit>
#include <utility>
#include <vector>

namespace dcmc::compiler {

/// A running hash of numbers and addresses.
class Hash {
public:
    template <typename... Values> Hash& add(Values... values) {
        ((state_ = runtime::mix_bits(state_ + bits_of(values) + runtime::golden_gamma)), ...);
        return *this;
    }

    template <typename Range> Hash& add_all(const Range& values) {
        for (const auto value : values) {
            add(value);
        }
        return add(values.size());
    }

    [[nodiscard]] std::uint64_t value() const { return state_; }

private:
    template <typename Value> static std::uint64_t bits_of(Value value) {
        if constexpr (std::is_floating_point_v<Value> || std::is_pointer_v<Value>) {
            return std::bit_cast<std::uint64_t>(value);
        } else {
            return static_cast<std::uint64_t>(value);
        }
    }

    std::uint64_t state_ = 0;
};

/// Finds numbered items by their hashes. It probes one flat array, where a standard map would
/// allocate for each of a wide model's million gates.
class HashIndex {
public:
    /// The item with this hash that `matches`; or `id`, which is then added.
    template <typename Matches> int find_or_add(std::uint64_t hash, int id, Matches matches) {
        if (2 * count_ >= slots_.size()) {
            grow(); // At most half full, so that probes are short.
        }
        const auto key = static_cast<std::uint32_t>(hash);
        Slot& slot = probe(key, [&](const Slot& taken) { return taken.key == key && matches(taken.id); });
        if (slot.id < 0) {
            slot = {key, id};
            ++count_;
        }
        return slot.id;
    }

private:
    /// Powers of 2, so that a mask finds a slot. Growing fourfold moves each item a third as often as doubling would.
    static constexpr std::size_t first_size = 16;
    static constexpr std::size_t growth = 4;

    struct Slot {
        std::uint32_t key = 0;
        int id = -1;
    };

    template <typename Stops> Slot& probe(std::size_t place, Stops stops) {
        for (;; ++place) {
            if (Slot& slot = slots_[place & (slots_.size() - 1)]; slot.id < 0 || stops(slot)) {
                return slot;
            }
        }
    }

    void grow() {
        for (const Slot& slot :
             std::exchange(slots_, std::vector<Slot>(slots_.empty() ? first_size : growth * slots_.size()))) {
            if (slot.id >= 0) {
                probe(slot.key, [](const Slot&) { return false; }) = slot;
            }
        }
    }

    std::vector<Slot> slots_;
    std::size_t count_ = 0;
};

} // namespace dcmc::compiler
