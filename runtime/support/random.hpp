// Seeded random numbers: SplitMix64 (Steele, Lea and Flood 2014), whose n-th output is mix_bits(state + n gamma). The
// standard library's distributions differ between its makers, and the result for a seed should not.

#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>
#include <span>
#include <utility>

namespace dcmc::runtime {

/// The SplitMix64 finaliser: a bijection that spreads every bit over all of them.
constexpr std::uint64_t mix_bits(std::uint64_t x) {
    x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9U;
    x = (x ^ (x >> 27U)) * 0x94d049bb133111ebU;
    return x ^ (x >> 31U);
}

/// 2^64 over the golden ratio, made odd: its multiples spread evenly, and repeat only after 2^64.
inline constexpr std::uint64_t golden_gamma = 0x9e3779b97f4a7c15U;

/// The streams of one seed are independent.
class Random {
public:
    explicit Random(std::uint64_t seed, std::uint64_t stream = 0) : state_(mix_bits(mix_bits(seed + 1) + stream)) {}

    std::uint64_t bits() { return mix_bits(state_ += golden_gamma); }

    /// In (0, 1): the middle of one of 2^52 equal cells.
    double uniform() { return (static_cast<double>(bits() >> 12U) + 0.5) * 0x1p-52; }

    /// By the Box-Muller transform.
    double normal() {
        const double radius = std::sqrt(-2 * std::log(uniform()));
        return radius * std::cos(2 * std::numbers::pi * uniform());
    }

    /// In 0..count-1.
    std::ptrdiff_t below(std::ptrdiff_t count) {
        return static_cast<std::ptrdiff_t>(bits() % static_cast<std::uint64_t>(count));
    }

    /// By the Fisher-Yates method.
    template <typename Item> void shuffle(std::span<Item> items) {
        for (std::ptrdiff_t count = std::ssize(items); count > 1; --count) {
            std::swap(items[count - 1], items[below(count)]);
        }
    }

private:
    std::uint64_t state_;
};

} // namespace dcmc::runtime
