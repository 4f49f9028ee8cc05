// The smooth atoms of one argument. Each stands under its formula, in a form that neither overflows nor cancels.

#include "runtime/atoms/atom.hpp"
#include "runtime/support/lanes.hpp"

#include <algorithm>
#include <cmath>

namespace dcmc::runtime {
namespace {

/// Stores `formula(u, lane)` for every lane.
template <typename Formula> void store(const AtomBlock& block, Formula formula) {
    const double* u = block.arguments[0];
    double* value = block.value;
    double* slope = block.slope[0];
    double* curvature = block.curvature[0];
    each_lane(block.lanes, [=](Index i) {
        const Jet jet = formula(u[i], i);
        value[i] = jet.value;
        slope[i] = jet.slope;
        curvature[i] = jet.curvature;
    });
}

/// exp(-|u|), which cannot overflow.
void decay(const AtomBlock& block, double* result) {
    const double* u = block.arguments[0];
    each_lane(block.lanes, [=](Index i) { result[i] = -std::abs(u[i]); });
    exp_lanes(result, block.lanes);
}

/// The range of a positive function, whose ends may have underflowed to 0.
Interval positive(double low, double high) {
    return {std::max(low, barely_positive), std::max(high, barely_positive)};
}

/// Convex to the left of 0 and concave to the right.
Behaviour s_shaped(Interval u) {
    const Curvature right = u.nonnegative() ? Curvature::Concave : Curvature::General;
    return {u.nonpositive() ? Curvature::Convex : right, Monotonicity::Increasing};
}

/// Convex, with its minimum at 0.
Behaviour bowl(Interval u) {
    const Monotonicity left = u.nonpositive() ? Monotonicity::Decreasing : Monotonicity::None;
    return {Curvature::Convex, u.nonnegative() ? Monotonicity::Increasing : left};
}

/// u. It carries the paper's proximal term where the loss has no smooth outer function.
class Identity final : public Atom {
    [[nodiscard]] std::string_view name() const override { return "identity"; }
    void evaluate(const AtomBlock& block) const override {
        store(block, [](double u, Index) { return Jet{u, 1, 0}; });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double) const override { return u[0]; }
    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::Convex, Monotonicity::Increasing};
    }
    [[nodiscard]] double degree(double) const override { return 1; }
};

/// u^p for a constant p other than 0 and 1.
class Power final : public Atom {
    static bool is_whole(double p) { return p == std::floor(p); }
    static bool is_even(double p) { return is_whole(p / 2); }

    [[nodiscard]] std::string_view name() const override { return "power"; }

    void evaluate(const AtomBlock& block) const override {
        const double p = block.exponent;
        if (p == 2) {
            store(block, [](double u, Index) { return Jet{u * u, 2 * u, 2}; });
        } else if (p == -1) {
            store(block, [](double u, Index) { return Jet{1 / u, -1 / (u * u), 2 / (u * u * u)}; });
        } else if (p == 0.5) {
            store(block, [](double u, Index) {
                const double root = std::sqrt(u);
                return Jet{root, 0.5 / root, -0.25 / (root * u)};
            });
        } else {
            store(block, [p](double u, Index) {
                const double value = std::pow(u, p);
                if (u * u == 0) {
                    return Jet{value, 0, 0}; // For 1 < p < 2 the curvature at 0 is infinite: leave it out.
                }
                return Jet{value, p * value / u, p * (p - 1) * value / (u * u)};
            });
        }
    }

    [[nodiscard]] Interval range(std::span<const Interval> arguments, double p) const override {
        const Interval u = is_even(p) ? magnitude(arguments[0]) : arguments[0];
        if (u.low < 0 && (!is_whole(p) || (p < 0 && u.high >= 0))) {
            return is_whole(p) ? Interval{} : Interval{0, infinity};
        }
        const auto [low, high] = std::minmax({std::pow(u.low, p), std::pow(u.high, p)});
        if (u.high < 0) {
            return {low, std::min(high, -barely_positive)};
        }
        return u.low > 0 ? positive(low, high) : Interval{low, high};
    }

    [[nodiscard]] Behaviour behaviour(Interval u, double p) const override {
        if (p > 0 && is_even(p)) {
            return bowl(u);
        }
        const Monotonicity on_right = p > 0 ? Monotonicity::Increasing : Monotonicity::Decreasing;
        if (u.nonnegative() || !is_whole(p)) {
            return {0 < p && p < 1 ? Curvature::Concave : Curvature::Convex, on_right};
        }
        if (u.nonpositive()) {
            return is_even(p) ? Behaviour{Curvature::Convex, Monotonicity::Increasing}
                              : Behaviour{Curvature::Concave, on_right};
        }
        return {Curvature::General, p > 0 ? Monotonicity::Increasing : Monotonicity::None};
    }

    [[nodiscard]] double degree(double p) const override { return p; }

    [[nodiscard]] Domain domain(double p) const override {
        if (is_whole(p)) {
            return p < 0 ? Domain::Nonzero : Domain::Any;
        }
        return p < 1 ? Domain::Positive : Domain::Nonnegative;
    }
};

/// e^u.
class Exp final : public Atom {
    [[nodiscard]] std::string_view name() const override { return "exp"; }
    void evaluate(const AtomBlock& block) const override {
        LaneScratch e;
        std::copy_n(block.arguments[0], block.lanes, e.data());
        exp_lanes(e.data(), block.lanes);
        store(block, [&e](double, Index i) { return Jet{e[i], e[i], e[i]}; });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double) const override {
        return positive(std::exp(u[0].low), std::exp(u[0].high));
    }
    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::Convex, Monotonicity::Increasing};
    }
};

/// The natural logarithm.
class Log final : public Atom {
    [[nodiscard]] std::string_view name() const override { return "log"; }
    void evaluate(const AtomBlock& block) const override {
        LaneScratch logarithm;
        std::copy_n(block.arguments[0], block.lanes, logarithm.data());
        log_lanes(logarithm.data(), block.lanes);
        store(block, [&logarithm](double u, Index i) { return Jet{logarithm[i], 1 / u, -1 / (u * u)}; });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double) const override {
        return {u[0].low > barely_positive ? std::log(u[0].low) : -infinity,
                u[0].high > 0 ? std::log(u[0].high) : infinity};
    }
    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::Concave, Monotonicity::Increasing};
    }
    [[nodiscard]] Domain domain(double) const override { return Domain::Positive; }
};

/// log(1 + exp(u)) = max(u, 0) + log(1 + exp(-|u|)).
class Softplus final : public Atom {
    [[nodiscard]] std::string_view name() const override { return "softplus"; }
    void evaluate(const AtomBlock& block) const override {
        LaneScratch e;
        LaneScratch logarithm;
        decay(block, e.data());
        each_lane(block.lanes, [&](Index i) { logarithm[i] = 1 + e[i]; });
        log_lanes(logarithm.data(), block.lanes);
        store(block, [&](double u, Index i) {
            const double sum = 1 + e[i];
            const double share = 1 / sum;
            const double lost_to_rounding = (e[i] - (sum - 1)) * share;
            return Jet{(u > 0 ? u : 0) + (logarithm[i] + lost_to_rounding), (u > 0 ? 1 : e[i]) * share,
                       e[i] * share * share};
        });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double) const override {
        const auto at = [](double t) { return std::max(t, 0.0) + std::log1p(std::exp(-std::abs(t))); };
        return positive(at(u[0].low), at(u[0].high));
    }
    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::Convex, Monotonicity::Increasing};
    }
};

/// 1 / (1 + exp(-u)).
class Sigmoid final : public Atom {
    [[nodiscard]] std::string_view name() const override { return "sigmoid"; }
    void evaluate(const AtomBlock& block) const override {
        LaneScratch e;
        decay(block, e.data());
        store(block, [&e](double u, Index i) {
            const double share = 1 / (1 + e[i]);
            const double value = (u > 0 ? 1 : e[i]) * share;
            const double slope = e[i] * share * share;
            return Jet{value, slope, slope * (1 - 2 * value)};
        });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double) const override {
        return positive(1 / (1 + std::exp(-u[0].low)), 1 / (1 + std::exp(-u[0].high)));
    }
    [[nodiscard]] Behaviour behaviour(Interval u, double) const override { return s_shaped(u); }
};

/// sign(u) (1 - e) / (1 + e) with e = exp(-2 |u|), and its series where that would cancel.
class Tanh final : public Atom {
    /// Below this u^2 the series' next term, 62 u^8 / 2835 of the value, is under its rounding error.
    static constexpr double series_limit = 2e-4;

    [[nodiscard]] std::string_view name() const override { return "tanh"; }
    void evaluate(const AtomBlock& block) const override {
        LaneScratch root;
        decay(block, root.data());
        store(block, [&root](double u, Index i) {
            const double e = root[i] * root[i];
            const double share = 1 / (1 + e);
            const double s = u * u;
            const double series = u * (1 + s * (-1.0 / 3 + s * (2.0 / 15 - s * (17.0 / 315))));
            const double value = s < series_limit ? series : std::copysign((1 - e) * share, u);
            const double slope = 4 * e * share * share;
            return Jet{value, slope, -2 * value * slope};
        });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double) const override {
        return {std::tanh(u[0].low), std::tanh(u[0].high)};
    }
    [[nodiscard]] Behaviour behaviour(Interval u, double) const override { return s_shaped(u); }
};

/// u^2 / 2 up to |u| = 1, then |u| - 1 / 2.
class Huber final : public Atom {
    static Jet at(double u) {
        const double above = u < -1 ? -1 : u;
        const double clipped = above > 1 ? 1 : above;
        return {clipped * (u - clipped / 2), clipped, clipped == u ? 1.0 : 0.0};
    }
    [[nodiscard]] std::string_view name() const override { return "huber"; }
    void evaluate(const AtomBlock& block) const override {
        store(block, [](double u, Index) { return at(u); });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double) const override {
        const Interval size = magnitude(u[0]);
        return {at(size.low).value, at(size.high).value};
    }
    [[nodiscard]] Behaviour behaviour(Interval u, double) const override { return bowl(u); }
    [[nodiscard]] double degree(double) const override { return 1; }
};

/// u up to a constant k >= 0, then u - (u - k)^2 / 2 up to k + 1, and level from there on. Written as u less a convex
/// function, it would lose a digit for each that u gains.
class Levelled final : public Atom {
    static Jet at(double u, double k) {
        const double capped = u > k + 1 ? k + 1 : u;
        const double bend = u > k + 1 ? 1 : std::max(u - k, 0.0);
        return {capped - bend * bend / 2, 1 - bend, bend == u - k ? -1.0 : 0.0};
    }
    [[nodiscard]] std::string_view name() const override { return "levelled"; }
    void evaluate(const AtomBlock& block) const override {
        store(block, [k = block.exponent](double u, Index) { return at(u, k); });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double k) const override {
        return {at(u[0].low, k).value, at(u[0].high, k).value};
    }
    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::Concave, Monotonicity::Increasing};
    }
    [[nodiscard]] double degree(double) const override { return 1; }
};

template <typename Kind> const Atom& instance() {
    static const Kind atom;
    return atom;
}

} // namespace

// clang-format off
const Atom& atoms::identity() { return instance<Identity>(); }
const Atom& atoms::power() { return instance<Power>(); }
const Atom& atoms::exp() { return instance<Exp>(); }
const Atom& atoms::log() { return instance<Log>(); }
const Atom& atoms::softplus() { return instance<Softplus>(); }
const Atom& atoms::sigmoid() { return instance<Sigmoid>(); }
const Atom& atoms::tanh() { return instance<Tanh>(); }
const Atom& atoms::huber() { return instance<Huber>(); }
const Atom& atoms::levelled() { return instance<Levelled>(); }
// clang-format on

} // namespace dcmc::runtime
