// The integral of 2 exp(-t^2) / sqrt(pi) from 0 to u.

#include "runtime/atoms/formula.hpp"

#include <numbers>

namespace dcmc::runtime::atoms {
namespace {

class Erf final : public Atom {
    [[nodiscard]] std::string_view name() const override { return "erf"; }
    void evaluate(const AtomBlock& block) const override {
        store_jets(block, [](double u, Index) {
            const double slope = 2 * std::numbers::inv_sqrtpi * std::exp(-u * u);
            return Jet{std::erf(u), slope, -2 * u * slope};
        });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double) const override {
        return {std::erf(u[0].low), std::erf(u[0].high)};
    }
    [[nodiscard]] Behaviour behaviour(Interval u, double) const override { return s_shaped(u); }
};

} // namespace

const Atom& erf() {
    return instance<Erf>();
}

} // namespace dcmc::runtime::atoms
