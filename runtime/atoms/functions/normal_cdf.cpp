// Phi(u), the standard normal distribution function, and its logarithm.

#include "runtime/atoms/formula.hpp"

#include <numbers>

namespace dcmc::runtime::atoms {
namespace {

constexpr double density_at_zero = std::numbers::inv_sqrtpi / std::numbers::sqrt2;

double normal_probability(double u) {
    return std::erfc(-u / std::numbers::sqrt2) / 2;
}

double normal_density(double u) {
    return density_at_zero * std::exp(-u * u / 2);
}

/// With the hazard m = phi(u) / Phi(u), the slope is m and the curvature is -m (m + u). In the left tail, Laplace's
/// continued fraction m + u = 1 / (x + 2 / (x + 3 / ...)) for x = -u neither underflows nor cancels.
class LogNormalCdf final : public Atom {
    /// Beyond it, so many terms of the fraction give all digits.
    static constexpr double tail = -6;
    static constexpr int fraction_terms = 24;

    static Jet at(double u) {
        if (!(u < tail)) {
            const double smaller = normal_probability(-std::abs(u));
            const double hazard = normal_density(u) / (u > 0 ? 1 - smaller : smaller);
            return {u > 0 ? std::log1p(-smaller) : std::log(smaller), hazard, -hazard * (hazard + u)};
        }
        double excess = 0;
        for (int k = fraction_terms; k > 0; --k) {
            excess = k / (excess - u);
        }
        const double hazard = excess - u;
        return {std::log(density_at_zero / hazard) - u * u / 2, hazard, -hazard * excess};
    }

    [[nodiscard]] std::string_view name() const override { return "log_normal_cdf"; }
    void evaluate(const AtomBlock& block) const override {
        store_jets(block, [](double u, Index) { return at(u); });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double) const override {
        const Interval negated = positive_range(-at(u[0].high).value, -at(u[0].low).value);
        return {-negated.high, -negated.low};
    }
    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::Concave, Monotonicity::Increasing};
    }
};

class NormalCdf final : public Atom {
    [[nodiscard]] std::string_view name() const override { return "normal_cdf"; }
    void evaluate(const AtomBlock& block) const override {
        store_jets(block, [](double u, Index) {
            const double slope = normal_density(u);
            return Jet{normal_probability(u), slope, -u * slope};
        });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double) const override {
        return positive_range(normal_probability(u[0].low), normal_probability(u[0].high));
    }
    [[nodiscard]] Behaviour behaviour(Interval u, double) const override { return s_shaped(u); }
    [[nodiscard]] const Atom* logarithm_of_distribution() const override { return &instance<LogNormalCdf>(); }
};

} // namespace

const Atom& normal_cdf() {
    return instance<NormalCdf>();
}

} // namespace dcmc::runtime::atoms
