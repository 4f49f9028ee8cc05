// The tangent of an angle in radians. No double lies on one of its poles.

#include "runtime/atoms/formula.hpp"

#include <numbers>

namespace dcmc::runtime::atoms {
namespace {

class Tan final : public Atom {
    [[nodiscard]] std::string_view name() const override { return "tan"; }
    void evaluate(const AtomBlock& block) const override {
        store_jets(block, [](double u, Index) {
            const double value = std::tan(u);
            const double slope = 1 + value * value;
            return Jet{value, slope, 2 * value * slope};
        });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double) const override {
        return magnitude(u[0]).high < std::numbers::pi / 2 ? Interval{std::tan(u[0].low), std::tan(u[0].high)}
                                                           : Interval{};
    }
    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::General, Monotonicity::None};
    }
};

} // namespace

const Atom& tan() {
    return instance<Tan>();
}

} // namespace dcmc::runtime::atoms
