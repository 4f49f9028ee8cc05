#include "compiler/lowering/means.hpp"

#include <algorithm>
#include <numeric>

namespace dcmc::compiler {
namespace {

using runtime::Curvature;
using runtime::Interval;
using runtime::Program;
using runtime::Role;
using runtime::Term;

/// Only the signs of the result count.
Interval slope_signs(runtime::Monotonicity monotonicity) {
    return {monotonicity == runtime::Monotonicity::Increasing ? 0.0 : -1.0,
            monotonicity == runtime::Monotonicity::Decreasing ? 0.0 : 1.0};
}

/// Widens each parameter's interval by the signs of the term's slope in it. Parameters from `first` on are counted.
void add_effects(const Term& term, Index first, std::vector<Interval>& effects) {
    const runtime::Circuit& circuit = term.circuit;
    std::vector<Interval> slopes(circuit.size(), {0, 0});
    slopes.back() = {term.role == Role::Equality ? -1.0 : 0.0, 1};
    for (Index id = std::ssize(circuit) - 1; id >= 0; --id) {
        const Gate& gate = circuit[id];
        const auto pass = [&](int operand, Interval factor) {
            slopes[operand] = hull(slopes[operand], slopes[id] * factor);
        };
        for (const Summand& summand : gate.summands) {
            pass(summand.first, factor_range(circuit, summand));
            if (summand.second != none) {
                pass(summand.second, factor_range(circuit, {summand.scale, summand.second, summand.first}));
            }
        }
        for (Index k = 0; k < std::ssize(gate.arguments); ++k) {
            pass(gate.arguments[k], slope_signs(behaviour_in(circuit, gate, k).monotonicity));
        }
        if (gate.op != runtime::Op::Form) {
            continue;
        }
        for (const auto& [column, parameter, coefficient] : term.forms[gate.input]) {
            if (parameter >= first) {
                const Interval factor =
                    term.is_observed() && column != none ? Interval{-1, 1} : Interval{coefficient, coefficient};
                effects[parameter - first] = hull(effects[parameter - first], slopes[id] * factor);
            }
        }
    }
}

} // namespace

int Means::stand_in(CircuitBuilder& builder, int gate, Program& program) {
    if (!builder.uses_rows(gate)) {
        return gate;
    }
    if (!builder[gate].varies()) {
        const runtime::Column values = builder.values_of(gate);
        return builder.constant(
            std::inner_product(values->begin(), values->end(), builder.data().weights->begin(), 0.0));
    }
    if (pending_.size() == ties_.size()) {
        const Curvature curvature = builder[gate].curvature;
        ties_.push_back({curvature == Curvature::Affine ? 0 : (curvature == Curvature::Concave ? -1 : 1)});
    }
    Tie& tie = ties_[pending_.size()];
    tie.parameter = static_cast<int>(program.parameters.size());
    const double sign = program.parameters.emplace_back().average_sign = tie.side < 0 ? -1 : 1;
    Interval range = builder[gate].range;
    range.low = tie.side < 0 ? -runtime::infinity : range.low;
    range.high = tie.side > 0 ? runtime::infinity : range.high;
    const int parameter = builder.parameter(tie.parameter, range);
    Term& term = pending_.emplace_back(builder.data_term(builder.sum(0, {{sign, gate}, {-sign, parameter}})));
    term.role = tie.side == 0 ? Role::Equality : Role::Inequality;
    term.averaged = true;
    term.label = "a mean in a constraint";
    return parameter;
}

void Means::add_terms(Program& program) {
    ties_.resize(pending_.size());
    for (std::size_t k = 0; k < pending_.size(); ++k) {
        program.parameters[ties_[k].parameter].average_of = static_cast<int>(program.terms.size());
        append_constraint(std::move(pending_[k]), program);
    }
    pending_.clear();
}

bool Means::suit(const Program& program) {
    if (std::ranges::all_of(ties_, [](const Tie& tie) { return tie.side == 0; })) {
        return true;
    }
    std::vector<Interval> effects(ties_.size(), {0, 0});
    for (int t = 0; t < std::ssize(program.terms); ++t) {
        const auto own =
            std::ranges::find(ties_, t, [&](const Tie& tie) { return program.parameters[tie.parameter].average_of; });
        const Interval before = own == ties_.end() ? Interval{} : effects[own - ties_.begin()];
        add_effects(program.terms[t], ties_[0].parameter, effects);
        if (own != ties_.end()) {
            effects[own - ties_.begin()] = before;
        }
    }
    bool all_suit = true;
    for (std::size_t k = 0; k < ties_.size(); ++k) {
        Tie& tie = ties_[k];
        if ((tie.side > 0 && !effects[k].nonnegative()) || (tie.side < 0 && !effects[k].nonpositive())) {
            tie.side = std::exchange(tie.was_turned, true) ? 0 : -tie.side;
            all_suit = false;
        }
    }
    return all_suit;
}

void append_constraint(Term term, Program& program) {
    if (term.role == Role::Equality && std::ranges::any_of(term.circuit, &Gate::is_nonsmooth)) {
        term.role = Role::Inequality;
        term.is_half_of_equality = true;
        program.terms.push_back(term);
        term.circuit.push_back(sum_gate(term.circuit, 0, {{-1, static_cast<int>(term.circuit.size()) - 1}}));
    }
    program.terms.push_back(std::move(term));
}

} // namespace dcmc::compiler
