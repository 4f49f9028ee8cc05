// log Gamma(u), which is convex for u > 0.

#include "runtime/atoms/formula.hpp"

namespace dcmc::runtime::atoms {
namespace {

constexpr double gamma_minimiser = 1.4616321449683623;

/// From here on, the first term that Stirling's series leaves out is below rounding.
constexpr double least_stirling_argument = 16;

/// The slopes go up by psi(u) = psi(u + 1) - 1 / u until Stirling's series holds. They are left 0 outside the domain.
Jet log_gamma_at(double u) {
    int sign = 0;
    Jet jet{::lgamma_r(u, &sign)}; // std::lgamma writes to a global.
    if (!(u > 0)) {
        return jet;
    }
    while (u < least_stirling_argument) {
        jet.slope -= 1 / u;
        jet.curvature += 1 / (u * u);
        u += 1;
    }
    const double s = 1 / (u * u);
    jet.slope += std::log(u) - 0.5 / u - s * (1.0 / 12 - s * (1.0 / 120 - s * (1.0 / 252 - s * (1.0 / 240 - s / 132))));
    jet.curvature += (1 + 0.5 / u + s * (1.0 / 6 - s * (1.0 / 30 - s * (1.0 / 42 - s * (1.0 / 30 - s * 5 / 66))))) / u;
    return jet;
}

class Lgamma final : public Atom {
    [[nodiscard]] std::string_view name() const override { return "lgamma"; }
    void evaluate(const AtomBlock& block) const override {
        store_jets(block, [](double u, Index) { return log_gamma_at(u); });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double) const override {
        if (u[0].low <= 0) {
            return {};
        }
        return {log_gamma_at(std::clamp(gamma_minimiser, u[0].low, u[0].high)).value,
                std::max(log_gamma_at(u[0].low).value, log_gamma_at(u[0].high).value)};
    }
    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::Convex, Monotonicity::None};
    }
    [[nodiscard]] Domain domain(double) const override { return Domain::Positive; }
    [[nodiscard]] double minimiser() const override { return gamma_minimiser; }
};

} // namespace

const Atom& lgamma() {
    return instance<Lgamma>();
}

} // namespace dcmc::runtime::atoms
