// The sine of an angle in radians.

#include "runtime/atoms/formula.hpp"

#include <numbers>

namespace dcmc::runtime::atoms {
namespace {

class Sin final : public Atom {
    [[nodiscard]] std::string_view name() const override { return "sin"; }
    void evaluate(const AtomBlock& block) const override {
        store_jets(block, [](double u, Index) {
            const double value = std::sin(u);
            return Jet{value, std::cos(u), -value};
        });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double) const override {
        constexpr double quarter_turn = std::numbers::pi / 2;
        const bool rises = -quarter_turn <= u[0].low && u[0].high <= quarter_turn;
        return rises ? Interval{std::sin(u[0].low), std::sin(u[0].high)} : Interval{-1, 1};
    }
    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::General, Monotonicity::None};
    }
};

} // namespace

const Atom& sin() {
    return instance<Sin>();
}

} // namespace dcmc::runtime::atoms
