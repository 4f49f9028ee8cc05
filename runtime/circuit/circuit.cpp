#include "runtime/circuit/circuit.hpp"

#include "runtime/support/invariant.hpp"

#include <utility>

namespace dcmc::runtime {
namespace {

Curvature scaled(Curvature curvature, Interval factor) {
    if (factor.nonnegative() || curvature == negated(curvature)) {
        return curvature;
    }
    return factor.nonpositive() ? negated(curvature) : Curvature::General;
}

/// The composition rule: f(u) keeps f's curvature if u is affine, or has the curvature that f's
/// monotonicity preserves.
Curvature composed(Behaviour outer, Curvature inner) {
    if (inner == Curvature::Constant) {
        return inner;
    }
    const bool kept = inner == Curvature::Affine ||
                      (outer.monotonicity == Monotonicity::Increasing && inner == outer.curvature) ||
                      (outer.monotonicity == Monotonicity::Decreasing && inner == negated(outer.curvature));
    return kept ? outer.curvature : Curvature::General;
}

} // namespace

Curvature negated(Curvature curvature) {
    if (curvature == Curvature::Convex) {
        return Curvature::Concave;
    }
    return curvature == Curvature::Concave ? Curvature::Convex : curvature;
}

Curvature curvature_of_sum(Curvature a, Curvature b) {
    const bool opposed = a != b && a == negated(b);
    return opposed ? Curvature::General : std::max(a, b);
}

Interval factor_range(const Circuit& circuit, const Summand& summand) {
    const Interval scale{summand.scale, summand.scale};
    return summand.second == none ? scale : scale * circuit[summand.second].range;
}

Behaviour behaviour_in(const Circuit& circuit, const Gate& gate, Index k) {
    return gate.atom->behaviour(circuit[gate.arguments[k]].range, gate.constant);
}

Gate constant_gate(double value) {
    Gate gate;
    gate.constant = value;
    gate.range = {value, value};
    return gate;
}

Gate input_gate(Op op, int input, Interval range) {
    DCMC_INVARIANT(op == Op::Column || op == Op::Form);
    Gate gate;
    gate.op = op;
    gate.input = input;
    gate.range = range;
    gate.curvature = op == Op::Form ? Curvature::Affine : Curvature::Constant;
    return gate;
}

Gate sum_gate(const Circuit& circuit, double constant, std::vector<Summand> summands) {
    Gate gate = constant_gate(constant);
    gate.op = Op::Sum;
    for (Summand& summand : summands) {
        if (summand.second != none && !circuit[summand.first].varies()) {
            std::swap(summand.first, summand.second);
        }
        const Interval factor = factor_range(circuit, summand);
        const bool bilinear = summand.second != none && circuit[summand.second].varies();
        gate.range = gate.range + factor * circuit[summand.first].range;
        gate.curvature = curvature_of_sum(gate.curvature, bilinear ? Curvature::General
                                                                   : scaled(circuit[summand.first].curvature, factor));
    }
    gate.summands = std::move(summands);
    return gate;
}

Gate atom_gate(const Circuit& circuit, const Atom& atom, std::vector<int> arguments, double exponent) {
    DCMC_INVARIANT(!arguments.empty());
    Gate gate;
    gate.op = Op::Atom;
    gate.atom = &atom;
    gate.constant = exponent;
    gate.arguments = std::move(arguments);
    std::vector<Interval> ranges;
    for (const int argument : gate.arguments) {
        const Gate& inner = circuit[argument];
        ranges.push_back(inner.range);
        gate.curvature =
            curvature_of_sum(gate.curvature, composed(atom.behaviour(inner.range, exponent), inner.curvature));
    }
    gate.range = atom.range(ranges, exponent);
    if (ranges.size() == 1 && gate.varies() && !atom.is_nonsmooth()) {
        gate.domain = ranges[0];
    }
    return gate;
}

/// The set where the argument is positive is convex only if the argument is concave.
Gate guarded_gate(const Circuit& circuit, const Atom& atom, int argument, double exponent, int guard) {
    Gate gate = atom_gate(circuit, atom, {argument}, exponent);
    gate.domain = {};
    gate.guard = guard;
    if (!circuit[argument].is_affine() && circuit[argument].curvature != Curvature::Concave) {
        gate.curvature = Curvature::General;
    }
    return gate;
}

} // namespace dcmc::runtime
