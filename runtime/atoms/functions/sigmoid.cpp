// 1 / (1 + exp(-u)).

#include "runtime/atoms/formula.hpp"

namespace dcmc::runtime::atoms {
namespace {

class Sigmoid final : public Atom {
    [[nodiscard]] std::string_view name() const override { return "sigmoid"; }
    void evaluate(const AtomBlock& block) const override {
        LaneScratch e;
        decay(block, e.data());
        store_jets(block, [&e](double u, Index i) {
            const double share = 1 / (1 + e[i]);
            const double value = (u > 0 ? 1 : e[i]) * share;
            const double slope = e[i] * share * share;
            return Jet{value, slope, slope * (1 - 2 * value)};
        });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double) const override {
        return positive_range(1 / (1 + std::exp(-u[0].low)), 1 / (1 + std::exp(-u[0].high)));
    }
    [[nodiscard]] Behaviour behaviour(Interval u, double) const override { return s_shaped(u); }
};

} // namespace

const Atom& sigmoid() {
    return instance<Sigmoid>();
}

} // namespace dcmc::runtime::atoms
