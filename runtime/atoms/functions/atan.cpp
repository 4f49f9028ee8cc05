// The angle between -pi / 2 and pi / 2 whose tangent is u.

#include "runtime/atoms/formula.hpp"

namespace dcmc::runtime::atoms {
namespace {

class Atan final : public Atom {
    [[nodiscard]] std::string_view name() const override { return "atan"; }
    void evaluate(const AtomBlock& block) const override {
        store_jets(block, [](double u, Index) {
            const double slope = 1 / (1 + u * u);
            return Jet{std::atan(u), slope, -2 * (u * slope) * slope};
        });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double) const override {
        return {std::atan(u[0].low), std::atan(u[0].high)};
    }
    [[nodiscard]] Behaviour behaviour(Interval u, double) const override { return s_shaped(u); }
};

} // namespace

const Atom& atan() {
    return instance<Atan>();
}

} // namespace dcmc::runtime::atoms
