// e^u - 1, with all its digits for a small u.

#include "runtime/atoms/formula.hpp"

namespace dcmc::runtime::atoms {
namespace {

class Expm1 final : public Atom {
    [[nodiscard]] std::string_view name() const override { return "expm1"; }
    void evaluate(const AtomBlock& block) const override {
        store_jets(block, [](double u, Index) {
            const double slope = std::exp(u);
            return Jet{std::expm1(u), slope, slope};
        });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double) const override {
        return {std::expm1(u[0].low), std::expm1(u[0].high)};
    }
    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::Convex, Monotonicity::Increasing};
    }
};

} // namespace

const Atom& expm1() {
    return instance<Expm1>();
}

} // namespace dcmc::runtime::atoms
