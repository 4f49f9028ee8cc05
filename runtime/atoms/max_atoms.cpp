// The maximum and its smooth relative, log-sum-exp.

#include "runtime/atoms/atom.hpp"
#include "runtime/support/lanes.hpp"

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numbers>

namespace dcmc::runtime {
namespace {

void store_largest(const AtomBlock& block) {
    double* top = block.value;
    std::copy_n(block.arguments[0], block.lanes, top);
    for (const double* u : block.arguments.subspan(1)) {
        // A NaN in any argument must reach the result.
        each_lane(block.lanes, [=](Index i) { top[i] = u[i] > top[i] || std::isnan(u[i]) ? u[i] : top[i]; });
    }
}

/// exp(x) for -60 <= x <= 0, to about 1e-6: 2^n times a polynomial in the rest.
inline float rough_exp(float x) {
    constexpr float rounder = 0x1.8p23F; // Adding it leaves the nearest whole number in the low bits.
    const float shifted = x * std::numbers::log2e_v<float> + rounder;
    const float r = x - (shifted - rounder) * std::numbers::ln2_v<float>;
    const float power =
        1 + r * (1 + r * (1.F / 2 + r * (1.F / 6 + r * (1.F / 24 + r * (1.F / 120 + r * (1.F / 720))))));
    return std::bit_cast<float>(std::bit_cast<std::uint32_t>(power) + (std::bit_cast<std::uint32_t>(shifted) << 23U));
}

/// log(x) for x >= 1, to about 1e-7: with x = 2^n m and m near 1, the series of 2 atanh((m - 1) / (m + 1)).
inline float rough_log(float x) {
    const std::uint32_t n = (std::bit_cast<std::uint32_t>(x) - std::bit_cast<std::uint32_t>(0.7071F)) >> 23U;
    const auto m = std::bit_cast<float>(std::bit_cast<std::uint32_t>(x) - (n << 23U));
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
            const float term = rough_exp(drop > -60 ? drop : -60);
            total[i] += term;
            p[i] = term;
        });
    }
    each_lane(block.lanes, [&](Index i) {
        share[i] = 1 / total[i];
        top[i] += rough_log(total[i]) / static_cast<float>(sigma[i]);
    });
}

/// The same in double precision, for sigma = 1.
void soften(const AtomBlock& block, LaneScratch& share) {
    const Index lanes = block.lanes;
    double* top = block.value;
    LaneScratch total;
    fill_lanes(total.data(), lanes, 0.0);
    for (Index k = 0; k < block.arity(); ++k) {
        const double* u = block.arguments[k];
        double* p = block.slope[k];
        // The floor keeps products of shares clear of slow subnormal numbers.
        each_lane(lanes, [=](Index i) { p[i] = u[i] - top[i] < -60 ? -60 : u[i] - top[i]; });
        exp_lanes(p, lanes);
        each_lane(lanes, [&](Index i) { total[i] += p[i]; });
    }
    each_lane(lanes, [&](Index i) { share[i] = 1 / total[i]; });
    log_lanes(total.data(), lanes);
    each_lane(lanes, [&](Index i) { top[i] += total[i]; });
}

/// log(sum exp(sigma u)) / sigma, with gradient p = softmax(sigma u) and Hessian
/// sigma (diag(p) - p p^T).
void soft_maximum(const AtomBlock& block, const double* sigma, bool rough) {
    const Index lanes = block.lanes;
    store_largest(block);
    LaneScratch share;
    rough ? soften_roughly(block, sigma, share) : soften(block, share);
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

/// The largest argument. Its conjugate is the indicator of the simplex.
class Max final : public Atom {
    /// The slope picks the first of the largest arguments.
    static void exact(const AtomBlock& block) {
        store_largest(block);
        if (block.order == Order::Value) {
            return;
        }
        const double* top = block.value;
        LaneScratch unclaimed;
        fill_lanes(unclaimed.data(), block.lanes, 1.0);
        for (Index k = 0; k < block.arity(); ++k) {
            const double* u = block.arguments[k];
            double* p = block.slope[k];
            each_lane(block.lanes, [&](Index i) {
                p[i] = u[i] == top[i] ? unclaimed[i] : 0;
                unclaimed[i] -= p[i];
            });
            fill_lanes(block.curvature[k], block.lanes, 0.0);
            fill_lanes(block.coupling[k], block.lanes, 0.0);
        }
    }

    /// Finds the level at which sum_k max(v_k - level, 0) = 1, by Newton's method from below: each
    /// round drops the entries that fall under the level. `v` is in the slopes.
    static void water_level(const AtomBlock& block, LaneScratch& level, LaneScratch& count) {
        const Index lanes = block.lanes;
        LaneScratch total;
        double counted_before = infinity;
        for (Index round = 0; round < block.arity(); ++round) {
            fill_lanes(total.data(), lanes, -1.0);
            fill_lanes(count.data(), lanes, 0.0);
            for (Index k = 0; k < block.arity(); ++k) {
                const double* v = block.slope[k];
                each_lane(lanes, [&](Index i) {
                    total[i] += v[i] > level[i] ? v[i] : 0;
                    count[i] += v[i] > level[i] ? 1.0 : 0.0;
                });
            }
            double counted = 0;
            double crowded = 0;
#pragma omp simd reduction(+ : counted, crowded)
            for (Index i = 0; i < lanes; ++i) {
                level[i] = total[i] / count[i];
                counted += count[i];
                crowded += count[i] > 2 ? 1.0 : 0.0;
            }
            if (counted >= counted_before || (round == 0 && crowded == 0)) {
                return;
            }
            counted_before = counted;
        }
    }

    /// p projects lambda + sigma u onto the simplex. On p's support S the Jacobian is
    /// sigma (I - 1 1^T / |S|).
    static void proximal(const AtomBlock& block) {
        const Index lanes = block.lanes;
        const double* sigma = block.sigma;
        double* top = block.value;
        store_largest(block);
        LaneScratch level;
        LaneScratch count;
        fill_lanes(level.data(), lanes, -infinity);
        for (Index k = 0; k < block.arity(); ++k) {
            const double* u = block.arguments[k];
            const double* lambda = block.multiplier[k];
            double* v = block.slope[k];
            each_lane(lanes, [&](Index i) {
                v[i] = lambda[i] + sigma[i] * (u[i] - top[i]);
                level[i] = v[i] - 1 > level[i] ? v[i] - 1 : level[i];
            });
        }
        water_level(block, level, count);

        LaneScratch shortfall;
        LaneScratch moved;
        fill_lanes(shortfall.data(), lanes, 0.0);
        fill_lanes(moved.data(), lanes, 0.0);
        for (Index k = 0; k < block.arity(); ++k) {
            const double* u = block.arguments[k];
            const double* lambda = block.multiplier[k];
            double* p = block.slope[k];
            each_lane(lanes, [&](Index i) {
                p[i] = p[i] > level[i] ? p[i] - level[i] : 0;
                shortfall[i] += p[i] * (top[i] - u[i]);
                moved[i] += (p[i] - lambda[i]) * (p[i] - lambda[i]);
            });
        }
        each_lane(lanes, [&](Index i) { top[i] -= shortfall[i] + moved[i] / (2 * sigma[i]); });
        if (block.order != Order::Hessian) {
            return;
        }
        LaneScratch root;
        each_lane(lanes, [&](Index i) { root[i] = count[i] > 1 ? std::sqrt(sigma[i] / count[i]) : 0; });
        for (Index k = 0; k < block.arity(); ++k) {
            const double* p = block.slope[k];
            double* curvature = block.curvature[k];
            double* coupling = block.coupling[k];
            each_lane(lanes, [&](Index i) {
                coupling[i] = p[i] > 0 ? root[i] : 0;
                curvature[i] = coupling[i] > 0 ? sigma[i] : 0;
            });
        }
    }

    /// With two pieces the projection is a clip.
    static void proximal_pair(const AtomBlock& block) {
        const double* u = block.arguments[0];
        const double* v = block.arguments[1];
        const double* sigma = block.sigma;
        const double* lambda = block.multiplier[0];
        double* value = block.value;
        double* p = block.slope[0];
        double* q = block.slope[1];
        each_lane(block.lanes, [=](Index i) {
            const double unclipped = lambda[i] + sigma[i] * (u[i] - v[i]) / 2;
            const double above = unclipped < 0 ? 0 : unclipped;
            const double share = above > 1 ? 1 : above;
            p[i] = share;
            q[i] = 1 - share;
            value[i] = share * u[i] + (1 - share) * v[i] - (share - lambda[i]) * (share - lambda[i]) / sigma[i];
        });
        if (block.order != Order::Hessian) {
            return;
        }
        double* curvature = block.curvature[0];
        double* coupling = block.coupling[0];
        each_lane(block.lanes, [=](Index i) {
            curvature[i] = p[i] * q[i] > 0 ? sigma[i] : 0;
            coupling[i] = std::sqrt(curvature[i] / 2);
        });
        std::copy_n(curvature, block.lanes, block.curvature[1]);
        std::copy_n(coupling, block.lanes, block.coupling[1]);
    }

    [[nodiscard]] std::string_view name() const override {
        return "max";
    }

    void evaluate(const AtomBlock& block) const override {
        if (block.smoothing == Smoothing::Exact) {
            exact(block);
        } else if (block.smoothing == Smoothing::Soft) {
            soft_maximum(block, block.sigma, true);
        } else if (block.arity() == 2) {
            proximal_pair(block);
        } else {
            proximal(block);
        }
    }

    [[nodiscard]] Interval range(std::span<const Interval> arguments, double) const override {
        Interval result{-infinity, -infinity};
        for (const Interval& u : arguments) {
            result = {std::max(result.low, u.low), std::max(result.high, u.high)};
        }
        return result;
    }
    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::Convex, Monotonicity::Increasing};
    }
    [[nodiscard]] double degree(double) const override {
        return 1;
    }
    [[nodiscard]] Kink kink() const override {
        return Kink::Pieces;
    }
    [[nodiscard]] std::string_view proximal_map() const override {
        return "projection onto the simplex (a clip, for two pieces)";
    }
};

class LogSumExp final : public Atom {
    [[nodiscard]] std::string_view name() const override { return "logsumexp"; }
    void evaluate(const AtomBlock& block) const override {
        LaneScratch ones;
        fill_lanes(ones.data(), block.lanes, 1.0);
        soft_maximum(block, ones.data(), false);
    }
    [[nodiscard]] Interval range(std::span<const Interval> arguments, double) const override {
        return atoms::max().range(arguments, 0) + Interval{0, std::log(static_cast<double>(arguments.size()))};
    }
    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::Convex, Monotonicity::Increasing};
    }
};

} // namespace

const Atom& atoms::max() {
    static const Max atom;
    return atom;
}

const Atom& atoms::logsumexp() {
    static const LogSumExp atom;
    return atom;
}

} // namespace dcmc::runtime
