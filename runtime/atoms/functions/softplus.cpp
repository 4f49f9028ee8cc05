// log(1 + exp(u)) = max(u, 0) + log(1 + exp(-|u|)).

#include "runtime/atoms/formula.hpp"

namespace dcmc::runtime::atoms {
namespace {

class Softplus final : public Atom {
    [[nodiscard]] std::string_view name() const override { return "softplus"; }
    void evaluate(const AtomBlock& block) const override {
        LaneScratch e;
        LaneScratch logarithm;
        decay(block, e.data());
        each_lane(block.lanes, [&](Index i) { logarithm[i] = 1 + e[i]; });
        log_lanes(logarithm.data(), block.lanes);
        store_jets(block, [&](double u, Index i) {
            const double sum = 1 + e[i];
            const double share = 1 / sum;
            const double lost_to_rounding = (e[i] - (sum - 1)) * share;
            return Jet{(u > 0 ? u : 0) + (logarithm[i] + lost_to_rounding), (u > 0 ? 1 : e[i]) * share,
                       e[i] * share * share};
        });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double) const override {
        const auto at = [](double t) { return std::max(t, 0.0) + std::log1p(std::exp(-std::abs(t))); };
        return positive_range(at(u[0].low), at(u[0].high));
    }
    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::Convex, Monotonicity::Increasing};
    }
};

} // namespace

const Atom& softplus() {
    return instance<Softplus>();
}

} // namespace dcmc::runtime::atoms
