// sign(u) (1 - e) / (1 + e) with e = exp(-2 |u|), and its series where that would cancel.

#include "runtime/atoms/formula.hpp"

namespace dcmc::runtime::atoms {
namespace {

class Tanh final : public Atom {
    /// Below this u^2 the series' next term, 62 u^8 / 2835 of the value, is under its rounding error.
    static constexpr double series_limit = 2e-4;

    [[nodiscard]] std::string_view name() const override { return "tanh"; }
    void evaluate(const AtomBlock& block) const override {
        LaneScratch root;
        decay(block, root.data());
        store_jets(block, [&root](double u, Index i) {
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

} // namespace

const Atom& tanh() {
    return instance<Tanh>();
}

} // namespace dcmc::runtime::atoms
