#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>

namespace dcmc::runtime {

/// The SplitMix64 finaliser: a bijection that spreads every bit over all of them.
constexpr std::uint64_t mix_bits(std::uint64_t x) {
    x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9U;
    x = (x ^ (x >> 27U)) * 0x94d049bb133111ebU;
    return x ^ (x >> 31U);
}

/// SplitMix64. The standard distributions differ between libraries, and a seed should not.
class Random {
public:
    explicit Random(std::uint64_t seed, std::uint64_t stream = 0) : state_(mix_bits(mix_bits(seed + 1) + stream)) {}

    std::uint64_t bits() { return mix_bits(state_ += 0x9e3779b97f4a7c15U); }

    /// In (0, 1).
    double uniform() { return (static_cast<double>(bits() >> 12U) + 0.5) * 0x1p-52; }

    double normal() {
        const double radius = std::sqrt(-2 * std::log(uniform()));
        return radius * std::cos(2 * std::numbers::pi * uniform());
    }

    /// In 0..count-1.
    std::ptrdiff_t below(std::ptrdiff_t count) {
        return static_cast<std::ptrdiff_t>(bits() % static_cast<std::uint64_t>(count));
    }

private:
    std::uint64_t state_;
};

} // namespace dcmc::runtime
