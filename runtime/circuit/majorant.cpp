#include "runtime/circuit/majorant.hpp"

#include "runtime/atoms/kink.hpp"
#include "runtime/support/invariant.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <tuple>
#include <utility>

namespace dcmc::runtime {
namespace {

enum Side { Upper, Lower };

constexpr Interval positive_part{0, infinity};
constexpr Interval negative_part{-infinity, 0};

Side opposite(Side side) {
    return side == Upper ? Lower : Upper;
}

Interval slope_range(Monotonicity monotonicity) {
    if (monotonicity == Monotonicity::None) {
        return {};
    }
    return monotonicity == Monotonicity::Increasing ? positive_part : negative_part;
}

/// Whether the bound on this side can keep an atom as it is.
bool keeps(Curvature curvature, Side side) {
    return curvature == (side == Upper ? Curvature::Convex : Curvature::Concave);
}

using Sides = std::array<bool, 2>;

/// Marks the sides of a gate's operands that its bound on `side` is made of.
void pass_down(const Circuit& circuit, const Gate& gate, Side side, std::vector<Sides>& wanted) {
    const auto want = [&](int operand, Interval factor) {
        wanted[operand][side] |= factor.high > 0;
        wanted[operand][opposite(side)] |= factor.low < 0;
    };
    for (const Summand& summand : gate.summands) {
        want(summand.first, factor_range(circuit, summand));
        if (summand.second != none) {
            want(summand.second, factor_range(circuit, {summand.scale, summand.second, summand.first}));
        }
    }
    for (Index k = 0; k < std::ssize(gate.arguments); ++k) {
        want(gate.arguments[k], slope_range(behaviour_in(circuit, gate, k).monotonicity));
    }
}

class MajorantBuilder {
public:
    MajorantBuilder(const Circuit& source, int columns, MajorantKind kind)
        : source_(source), columns_(columns), is_linearised_(kind == MajorantKind::Linearised),
          outermost_(outermost_curvature(source)), lifted_(source.size()) {
        majorant_.upper.assign(source.size(), none);
        majorant_.lower.assign(source.size(), none);
        if (kind == MajorantKind::Lifted) {
            mark_lifted();
        }
    }

    Majorant build() && {
        const std::vector<Sides> wanted = wanted_sides();
        for (at_ = 0; at_ < std::ssize(source_); ++at_) {
            const Gate& gate = source_[at_];
            if (gate.is_affine() || gate.op == Op::Form) {
                Gate copy = gate;
                each_operand(copy, [&](int& operand) { operand = majorant_.upper[operand]; });
                majorant_.upper[at_] = majorant_.lower[at_] = append(std::move(copy));
                continue;
            }
            for (const Side side : {Lower, Upper}) {
                if (wanted[at_][side]) {
                    (side == Upper ? majorant_.upper : majorant_.lower)[at_] = bound(gate, side);
                }
            }
        }
        DCMC_INVARIANT(majorant_.upper.back() == std::ssize(majorant_.circuit) - 1);
        return std::move(majorant_);
    }

private:
    /// Whether an atom that is neither convex nor concave is expanded to second order: see `add_curvature`.
    [[nodiscard]] bool gets_curvature(int id) const {
        const Gate& gate = source_[id];
        return !is_linearised_ && outermost_[id] && behaviour_in(source_, gate, 0).curvature == Curvature::General;
    }

    /// For each gate, which of U and L the output's U is made of.
    [[nodiscard]] std::vector<Sides> wanted_sides() const {
        std::vector<Sides> wanted(source_.size());
        wanted.back()[Upper] = true;
        for (int id = static_cast<int>(source_.size()) - 1; id >= 0; --id) {
            for (const Side side : {Upper, Lower}) {
                if (wanted[id][side]) {
                    pass_down(source_, source_[id], side, wanted);
                }
            }
            if (gets_curvature(id)) {
                wanted[source_[id].arguments[0]] = {true, true};
            }
        }
        return wanted;
    }

    /// An auxiliary variable needs a weight that the anchor does not change, so only atoms that
    /// reach the output through linear sums alone get one.
    void mark_lifted() {
        std::vector<bool> buried(source_.size());
        for (int id = static_cast<int>(source_.size()) - 1; id >= 0; --id) {
            const Gate& gate = source_[id];
            for (const int argument : gate.arguments) {
                lifted_[id] = lifted_[id] || (!buried[id] && !source_[argument].is_affine());
                buried[argument] = true;
            }
            for (const Summand& summand : gate.summands) {
                if (summand.second != none && source_[summand.second].varies()) {
                    buried[summand.first] = buried[summand.second] = true;
                }
                buried[summand.first] = buried[summand.first] || buried[id];
            }
        }
    }

    int append(Gate gate) {
        majorant_.circuit.push_back(std::move(gate));
        majorant_.origin.push_back(at_);
        return static_cast<int>(majorant_.circuit.size()) - 1;
    }

    int sum(std::vector<Summand> summands, double constant = 0) {
        return append(sum_gate(majorant_.circuit, constant, std::move(summands)));
    }

    int apply(const Atom& atom, std::vector<int> arguments, double exponent, Interval domain, int guard = none) {
        Gate gate = atom_gate(majorant_.circuit, atom, std::move(arguments), exponent);
        gate.guard = guard;
        gate.domain = domain;
        return append(std::move(gate));
    }

    [[nodiscard]] int bound_of(int id, Side side) const {
        const int gate = side == Upper ? majorant_.upper[id] : majorant_.lower[id];
        DCMC_INVARIANT(gate != none); // `wanted_sides` has foreseen every use.
        return gate;
    }

    int frozen_column(Frozen frozen) {
        majorant_.frozen.push_back(frozen);
        return columns_ + static_cast<int>(majorant_.frozen.size()) - 1;
    }

    /// The gate that reads a frozen number. Data need no freezing.
    int freeze(Frozen frozen) {
        if (frozen.source == Frozen::Source::Value && !source_[frozen.gate].varies() && frozen.part.is_whole_line()) {
            return majorant_.upper[frozen.gate];
        }
        const auto key = std::tuple(frozen.source, frozen.gate, frozen.argument, frozen.part.low, frozen.part.high);
        const auto [place, is_new] = frozen_gates_.try_emplace(key, none);
        if (is_new) {
            place->second = append(input_gate(Op::Column, frozen_column(frozen), frozen.part));
        }
        return place->second;
    }

    /// Appends the bound of scale * factor * operand, for a frozen factor with the given range.
    void add_scaled(std::vector<Summand>& summands, double scale, Frozen factor, Interval range, int operand,
                    Side side) {
        const Side if_positive = scale > 0 ? side : opposite(side);
        const Gate& gate = source_[operand];
        if ((gate.op == Op::Constant && gate.constant == 0) || (range.low == 0 && range.high == 0)) {
            return;
        }
        if (gate.is_affine() || range.nonnegative() || range.nonpositive()) {
            const Side chosen = range.nonnegative() ? if_positive : opposite(if_positive);
            if (!gate.is_affine() && (factor.source != Frozen::Source::Value || source_[factor.gate].varies())) {
                factor.part = range.nonnegative() ? positive_part : negative_part; // also just outside the bounds
            }
            summands.push_back({scale, bound_of(operand, chosen), freeze(factor)});
            return;
        }
        factor.part = positive_part;
        summands.push_back({scale, bound_of(operand, if_positive), freeze(factor)});
        factor.part = negative_part;
        summands.push_back({scale, bound_of(operand, opposite(if_positive)), freeze(factor)});
    }

    int bound(const Gate& gate, Side side) {
        if (gate.op == Op::Sum) {
            return bound_sum(gate, side);
        }
        if (!keeps(behaviour_in(source_, gate, 0).curvature, side)) {
            return tangent(gate, side);
        }
        if (is_linearised_ && !gate.is_indicator() && (gate.kink() == nullptr || !gate.kink()->is_polyhedral())) {
            majorant_.has_remainder = true;
            return gate.kink() == nullptr ? tangent(gate, side) : keep_at_apex(gate);
        }
        return gate.arguments.size() == 1 ? keep_unary(gate, side) : keep_multivariate(gate);
    }

    /// A norm is smooth but at 0, where its tangent is 0 and it is kept.
    int keep_at_apex(const Gate& gate) {
        const int kept = keep_multivariate(gate);
        return sum({{1, tangent(gate, Upper)}, {1, kept, freeze({Frozen::Source::Apex, at_, 0, positive_part})}});
    }

    int bound_sum(const Gate& gate, Side side) {
        std::vector<Summand> summands;
        for (const auto& [scale, first, second] : gate.summands) {
            if (second == none) {
                summands.push_back({scale, bound_of(first, scale > 0 ? side : opposite(side))});
                continue;
            }
            const Frozen first_value{Frozen::Source::Value, first};
            const Frozen second_value{Frozen::Source::Value, second};
            add_scaled(summands, scale, second_value, source_[second].range, first, side);
            if (source_[second].varies()) { // u v ~ v' u + u' v - u' v'
                add_scaled(summands, scale, first_value, source_[first].range, second, side);
                summands.push_back({-scale, freeze(first_value), freeze(second_value)});
                majorant_.has_remainder = true;
            }
        }
        return sum(std::move(summands), gate.constant);
    }

    /// intercept + sum_k slope_k u_k, with each u_k bounded on the side that the sign of its slope asks for.
    int tangent(const Gate& gate, Side side) {
        std::vector<Summand> summands;
        for (int k = 0; k < std::ssize(gate.arguments); ++k) {
            add_scaled(summands, 1, {Frozen::Source::Slope, at_, k},
                       slope_range(behaviour_in(source_, gate, k).monotonicity), gate.arguments[k], side);
        }
        if (gate.kink() == nullptr) { // A kinked atom is homogeneous: its pieces pass through 0.
            summands.push_back({1, freeze({Frozen::Source::Intercept, at_})});
        }
        // A tangent knows of no domain, so the objective may be infinite where it is not.
        majorant_.has_remainder |= behaviour_in(source_, gate, 0).curvature == Curvature::General || gate.is_guarded();
        if (gets_curvature(at_)) {
            add_curvature(summands, gate.arguments[0], side);
        }
        return sum(std::move(summands));
    }

    /// Adds phi''(u') (u - u')^2 / 2 where its sign suits the bound. Without it a loss such as
    /// sigmoid(-y psi) would have a linear majorant, and MM would be gradient descent.
    void add_curvature(std::vector<Summand>& summands, int operand, Side side) {
        const int weight = freeze({Frozen::Source::Curvature, at_, 0, side == Upper ? positive_part : negative_part});
        const int anchor = freeze({Frozen::Source::Value, operand});
        const auto add_square = [&](Side of, Interval half) {
            const int step = sum({{1, bound_of(operand, of)}, {-1, anchor}});
            summands.push_back({0.5, apply(atoms::power(), {step}, 2, half), weight});
        };
        if (source_[operand].is_affine()) {
            add_square(Upper, {});
        } else {
            add_square(Upper, positive_part);
            add_square(Lower, negative_part);
        }
    }

    int lift(int gate, bool increasing) {
        const auto column = [&] { return frozen_column({Frozen::Source::Lift, at_}); };
        majorant_.lifts.push_back({gate, increasing, column(), column(), column()});
        return gate;
    }

    /// phi of the operand's bound. A phi that falls and then rises is cut into two monotone halves.
    int keep_unary(const Gate& gate, Side side) {
        const int operand = gate.arguments[0];
        const auto branch = [&](bool increasing, Interval domain) {
            const int kept = apply(*gate.atom, {bound_of(operand, increasing ? side : opposite(side))}, gate.constant,
                                   domain, gate.guard);
            return lifted_[at_] && side == Upper ? lift(kept, increasing) : kept;
        };
        const Monotonicity monotonicity = behaviour_in(source_, gate, 0).monotonicity;
        // The operand of an equality has no kinks, and is linearised.
        if (source_[operand].is_affine() || monotonicity != Monotonicity::None || gate.is_indicator()) {
            return branch(monotonicity != Monotonicity::Decreasing, gate.domain);
        }
        const double lowest = gate.atom->minimiser();
        const int rising = branch(true, {lowest, infinity});
        // The lower bound may leave the operand's range, beyond which an atom with a domain has no value.
        const bool is_total = gate.atom->domain(gate.constant) == Domain::Any;
        const int falling = branch(false, {is_total ? -infinity : std::min(gate.domain.low, lowest), lowest});
        return sum({{1, rising}, {1, falling}}, 0 - value_of(*gate.atom, {&lowest, 1}, gate.constant));
    }

    /// An atom that is not monotone, such as a norm, becomes its increasing part of U(u) and -L(u).
    int keep_multivariate(const Gate& gate) {
        const Atom* increasing = gate.atom->increasing_part();
        const bool split = increasing != nullptr &&
                           !std::ranges::all_of(gate.arguments, [&](int u) { return source_[u].is_affine(); });
        std::vector<int> arguments;
        for (Index k = 0; k < std::ssize(gate.arguments); ++k) {
            const Monotonicity monotonicity = behaviour_in(source_, gate, k).monotonicity;
            if (!split || monotonicity != Monotonicity::Decreasing) {
                arguments.push_back(bound_of(gate.arguments[k], Upper));
            }
            if (split && monotonicity != Monotonicity::Increasing) {
                arguments.push_back(sum({{-1, bound_of(gate.arguments[k], Lower)}}));
            }
        }
        const int kept = apply(split ? *increasing : *gate.atom, std::move(arguments), gate.constant, {});
        return lifted_[at_] ? lift(apply(atoms::identity(), {kept}, 0, {}), true) : kept;
    }

    const Circuit& source_;
    int columns_;
    bool is_linearised_;
    std::vector<bool> outermost_;
    std::vector<bool> lifted_;
    std::map<std::tuple<Frozen::Source, int, int, double, double>, int> frozen_gates_;
    Majorant majorant_;
    /// The source gate that is being bounded.
    int at_ = 0;
};

} // namespace

Majorant majorize(const Circuit& source, int columns, MajorantKind kind) {
    DCMC_INVARIANT(!source.empty());
    return MajorantBuilder(source, columns, kind).build();
}

std::vector<bool> outermost_curvature(const Circuit& circuit) {
    std::vector<bool> outermost(circuit.size());
    std::vector<Sides> exposed(circuit.size());
    exposed.back()[Upper] = true;
    for (int id = static_cast<int>(circuit.size()) - 1; id >= 0; --id) {
        const Gate& gate = circuit[id];
        for (const Side side : {Upper, Lower}) {
            if (!exposed[id][side] || !gate.varies()) {
                continue;
            }
            const bool has_curvature =
                gate.op == Op::Atom && !keeps(behaviour_in(circuit, gate, 0).curvature, opposite(side));
            outermost[id] = outermost[id] || has_curvature;
            if (!has_curvature || gate.is_indicator()) {
                pass_down(circuit, gate, side, exposed);
            }
        }
    }
    return outermost;
}

} // namespace dcmc::runtime
