// e^u.

#include "runtime/atoms/formula.hpp"

namespace dcmc::runtime::atoms {
namespace {

class Exp final : public Atom {
    [[nodiscard]] std::string_view name() const override { return "exp"; }
    void evaluate(const AtomBlock& block) const override {
        LaneScratch e;
        std::copy_n(block.arguments[0], block.lanes, e.data());
        exp_lanes(e.data(), block.lanes);
        store_jets(block, [&e](double, Index i) { return Jet{e[i], e[i], e[i]}; });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double) const override {
        return positive_range(std::exp(u[0].low), std::exp(u[0].high));
    }
    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::Convex, Monotonicity::Increasing};
    }
};

} // namespace

const Atom& exp() {
    return instance<Exp>();
}

} // namespace dcmc::runtime::atoms
