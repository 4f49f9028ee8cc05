// log(1 + u), with all its digits for a small u.

#include "runtime/atoms/formula.hpp"

namespace dcmc::runtime::atoms {
namespace {

class Log1p final : public Atom {
    [[nodiscard]] std::string_view name() const override { return "log1p"; }
    void evaluate(const AtomBlock& block) const override {
        store_jets(block, [](double u, Index) {
            const double slope = 1 / (1 + u);
            return Jet{std::log1p(u), slope, -slope * slope};
        });
    }
    [[nodiscard]] Interval range(std::span<const Interval> u, double) const override {
        return {u[0].low > -1 ? std::log1p(u[0].low) : -infinity, u[0].high > -1 ? std::log1p(u[0].high) : infinity};
    }
    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::Concave, Monotonicity::Increasing};
    }
    [[nodiscard]] Domain domain(double) const override { return Domain::Positive; }
    [[nodiscard]] double edge() const override { return -1; }
};

} // namespace

const Atom& log1p() {
    return instance<Log1p>();
}

} // namespace dcmc::runtime::atoms
