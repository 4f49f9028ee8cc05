// The smooth atoms that the compiler combines into functions of the language.

#include "runtime/atoms/formula.hpp"

namespace dcmc::runtime {
namespace {

/// u. It carries the paper's proximal term where the loss has no smooth outer function.
class Identity : public Atom {
    [[nodiscard]] std::string_view name() const override { return "identity"; }
    void evaluate(const AtomBlock& block) const override {
        store_jets(block, [](double u, Index) { return Jet{u, 1, 0}; });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double) const override { return u[0]; }
    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::Convex, Monotonicity::Increasing};
    }
    [[nodiscard]] double degree(double) const override { return 1; }
};

/// u, for u > 0.
class PositiveIdentity final : public Identity {
    [[nodiscard]] Domain domain(double) const override { return Domain::Positive; }
};

/// u^p for a constant p other than 0 and 1.
class Power final : public Atom {
    static bool is_whole(double p) { return p == std::floor(p); }
    static bool is_even(double p) { return is_whole(p / 2); }

    [[nodiscard]] std::string_view name() const override { return "power"; }

    void evaluate(const AtomBlock& block) const override {
        const double p = block.exponent;
        if (p == 2) {
            store_jets(block, [](double u, Index) { return Jet{u * u, 2 * u, 2}; });
        } else if (p == -1) {
            store_jets(block, [](double u, Index) { return Jet{1 / u, -1 / (u * u), 2 / (u * u * u)}; });
        } else if (p == 0.5) {
            store_jets(block, [](double u, Index) {
                const double root = std::sqrt(u);
                return Jet{root, 0.5 / root, -0.25 / (root * u)};
            });
        } else {
            store_jets(block, [p](double u, Index) {
                const double value = std::pow(u, p);
                if (u * u == 0) { // For p < 2 the curvature at 0 is infinite: leave it out.
                    return Jet{value, u == 0 ? 0 : p * value / u, 0};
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
        return u.low > 0 ? positive_range(low, high) : Interval{low, high};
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

/// The natural logarithm.
class Log final : public Atom {
    [[nodiscard]] std::string_view name() const override { return "log"; }
    void evaluate(const AtomBlock& block) const override {
        LaneScratch logarithm;
        std::copy_n(block.arguments[0], block.lanes, logarithm.data());
        log_lanes(logarithm.data(), block.lanes);
        store_jets(block, [&logarithm](double u, Index i) { return Jet{logarithm[i], 1 / u, -1 / (u * u)}; });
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

/// u^2 / 2 up to |u| = 1, then |u| - 1 / 2.
class Huber final : public Atom {
    static Jet at(double u) {
        const double above = u < -1 ? -1 : u;
        const double clipped = above > 1 ? 1 : above;
        return {clipped * (u - clipped / 2), clipped, clipped == u ? 1.0 : 0.0};
    }
    [[nodiscard]] std::string_view name() const override { return "huber"; }
    void evaluate(const AtomBlock& block) const override {
        store_jets(block, [](double u, Index) { return at(u); });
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
        store_jets(block, [k = block.exponent](double u, Index) { return at(u, k); });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double k) const override {
        return {at(u[0].low, k).value, at(u[0].high, k).value};
    }
    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::Concave, Monotonicity::Increasing};
    }
    [[nodiscard]] double degree(double) const override { return 1; }
};

} // namespace

// clang-format off
const Atom& atoms::identity() { return instance<Identity>(); }
const Atom& atoms::positive() { return instance<PositiveIdentity>(); }
const Atom& atoms::power() { return instance<Power>(); }
const Atom& atoms::log() { return instance<Log>(); }
const Atom& atoms::huber() { return instance<Huber>(); }
const Atom& atoms::levelled() { return instance<Levelled>(); }
// clang-format on

} // namespace dcmc::runtime
