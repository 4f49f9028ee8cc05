#pragma once

#include "runtime/random.hpp"

#include <bit>

namespace dcmc::compiler {

/// A running hash of numbers and addresses.
class Hash {
public:
    template <typename... Values> Hash& add(Values... values) {
        ((state_ = runtime::mix_bits(state_ + bits_of(values) + 0x9e3779b97f4a7c15U)), ...);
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

} // namespace dcmc::compiler
