// The cosine of an angle in radians.

#include "runtime/atoms/formula.hpp"

#include <numbers>

namespace dcmc::runtime::atoms {
namespace {

class Cos final : public Atom {
    [[nodiscard]] std::string_view name() const override { return "cos"; }
    void evaluate(const AtomBlock& block) const override {
        store_jets(block, [](double u, Index) {
            const double value = std::cos(u);
            return Jet{value, -std::sin(u), -value};
        });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double) const override {
        const Interval size = magnitude(u[0]);
        return size.high <= std::numbers::pi ? Interval{std::cos(size.high), std::cos(size.low)} : Interval{-1, 1};
    }
    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::General, Monotonicity::None};
    }
};

} // namespace

const Atom& cos() {
    return instance<Cos>();
}

} // namespace dcmc::runtime::atoms
