// Log-sum-exp, as the largest argument plus the logarithm of terms that are at most 1.

#include "runtime/atoms/smoothed_maximum.hpp"
#include "runtime/support/lanes.hpp"

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numbers>

namespace dcmc::runtime {
namespace {

/// e^-60 is lost beside 1 in any precision. Stopping there keeps products of shares clear of slow subnormal numbers.
constexpr float least_exponent = -60;

/// At a high temperature, so few lanes show that a block must be softened.
constexpr Index glanced_lanes = 4;

/// The exponent of a float lies above so many bits.
constexpr unsigned mantissa_bits = std::numeric_limits<float>::digits - 1;

/// exp(x) for least_exponent <= x <= 0, to about 1e-6: 2^n times a polynomial in the rest.
inline float rough_exp(float x) {
    constexpr float rounder = 0x1.8p23F; // Adding it leaves the nearest whole number in the low bits.
    const float shifted = x * std::numbers::log2e_v<float> + rounder;
    const float r = x - (shifted - rounder) * std::numbers::ln2_v<float>;
    const float power =
        1 + r * (1 + r * (1.F / 2 + r * (1.F / 6 + r * (1.F / 24 + r * (1.F / 120 + r * (1.F / 720))))));
    return std::bit_cast<float>(std::bit_cast<std::uint32_t>(power) +
                                (std::bit_cast<std::uint32_t>(shifted) << mantissa_bits));
}

/// log(x) for x >= 1, to about 1e-7: with x = 2^n m and m near 1, the series of 2 atanh((m - 1) / (m + 1)).
inline float rough_log(float x) {
    constexpr float least_mantissa = 0.7071F; // sqrt(1/2), which centres m on 1.
    const std::uint32_t n =
        (std::bit_cast<std::uint32_t>(x) - std::bit_cast<std::uint32_t>(least_mantissa)) >> mantissa_bits;
    const auto m = std::bit_cast<float>(std::bit_cast<std::uint32_t>(x) - (n << mantissa_bits));
    const float z = (m - 1) / (m + 1);
    const float series = z * (2 + z * z * (2.F / 3 + z * z * (2.F / 5 + z * z * (2.F / 7))));
    return static_cast<float>(static_cast<std::int32_t>(n)) * std::numbers::ln2_v<float> + series;
}

/// Turns the largest argument into log(sum exp(sigma u)) / sigma, in single precision, which is enough for a search.
/// It leaves each exp(sigma (u - largest)) in the slopes, and one over their sum in `share`.
void soften_roughly(const AtomBlock& block, const double* sigma, LaneScratch& share) {
    double* top = block.value;
    std::array<float, max_lanes> total{};
    for (Index k = 0; k < block.arity(); ++k) {
        const double* u = block.arguments[k];
        double* p = block.slope[k];
        each_lane(block.lanes, [&](Index i) {
            const auto drop = static_cast<float>(sigma[i] * (u[i] - top[i]));
            const float term = rough_exp(drop > least_exponent ? drop : least_exponent);
            total[i] += term;
            p[i] = term;
        });
    }
    each_lane(block.lanes, [&](Index i) {
        share[i] = 1 / total[i];
        top[i] += rough_log(total[i]) / static_cast<float>(sigma[i]);
    });
}

/// Whether, in each of the first so many lanes, all arguments but one are too far below the largest to count.
bool has_clear_winners(const AtomBlock& block, Index lanes) {
    double near = 0;
    for (const double* u : block.arguments) {
        near += lane_sum(lanes, [=, sigma = block.sigma, top = block.value](Index i) {
            return sigma[i] * (u[i] - top[i]) < least_exponent ? 0.0 : 1.0;
        });
    }
    return near == static_cast<double>(lanes);
}

/// As `soften_roughly`, in double precision, for sigma = 1.
void soften(const AtomBlock& block, LaneScratch& share) {
    const Index lanes = block.lanes;
    double* top = block.value;
    LaneScratch total;
    fill_lanes(total.data(), lanes, 0.0);
    for (Index k = 0; k < block.arity(); ++k) {
        const double* u = block.arguments[k];
        double* p = block.slope[k];
        each_lane(lanes, [=](Index i) { p[i] = u[i] - top[i] < least_exponent ? least_exponent : u[i] - top[i]; });
        exp_lanes(p, lanes);
        each_lane(lanes, [&](Index i) { total[i] += p[i]; });
    }
    each_lane(lanes, [&](Index i) { share[i] = 1 / total[i]; });
    log_lanes(total.data(), lanes);
    each_lane(lanes, [&](Index i) { top[i] += total[i]; });
}

/// From each exp(sigma (u - largest)) in the slopes, and one over their sum in `share`.
void store_soft_derivatives(const AtomBlock& block, const double* sigma, LaneScratch& share) {
    const Index lanes = block.lanes;
    for (Index k = 0; k < block.arity() && block.order != Order::Value; ++k) {
        double* p = block.slope[k];
        each_lane(lanes, [&](Index i) { p[i] *= share[i]; });
    }
    if (block.order != Order::Hessian) {
        return;
    }
    LaneScratch root;
    each_lane(lanes, [&](Index i) { root[i] = std::sqrt(sigma[i]); });
    for (Index k = 0; k < block.arity(); ++k) {
        const double* p = block.slope[k];
        double* curvature = block.curvature[k];
        double* coupling = block.coupling[k];
        each_lane(lanes, [&](Index i) {
            curvature[i] = sigma[i] * p[i];
            coupling[i] = root[i] * p[i];
        });
    }
}

} // namespace

void store_largest(const AtomBlock& block) {
    double* top = block.value;
    std::copy_n(block.arguments[0], block.lanes, top);
    for (const double* u : block.arguments.subspan(1)) {
        // A NaN in any argument must reach the result.
        each_lane(block.lanes, [=](Index i) { top[i] = u[i] > top[i] || std::isnan(u[i]) ? u[i] : top[i]; });
    }
}

void rough_soft_maximum(const AtomBlock& block) {
    LaneScratch share;
    store_largest(block);
    if (has_clear_winners(block, std::min(block.lanes, glanced_lanes)) && has_clear_winners(block, block.lanes)) {
        // Shares of exactly 0 also spare the Newton matrix this block's curvature.
        for (Index k = 0; k < block.arity(); ++k) {
            each_lane(block.lanes, [p = block.slope[k], u = block.arguments[k], top = block.value](Index i) {
                p[i] = u[i] < top[i] ? 0 : 1;
            });
        }
        fill_lanes(share.data(), block.lanes, 1.0);
    } else {
        soften_roughly(block, block.sigma, share);
    }
    store_soft_derivatives(block, block.sigma, share);
}

void log_sum_exp(const AtomBlock& block) {
    LaneScratch share;
    LaneScratch ones;
    fill_lanes(ones.data(), block.lanes, 1.0);
    store_largest(block);
    soften(block, share);
    store_soft_derivatives(block, ones.data(), share);
}

} // namespace dcmc::runtime
