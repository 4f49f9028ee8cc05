// A circuit is a scalar function of one row, as gates in an order of evaluation. Its inputs are the row's columns and
// linear forms in the parameters. Each gate carries what is proved of it: its range, by interval arithmetic, and its
// curvature in the parameters, by the rules of disciplined convex programming (Grant, Boyd and Ye 2006).

#pragma once

#include "runtime/atoms/atom.hpp"

#include <vector>

namespace dcmc::runtime {

// GCC takes these scoped names to shadow the types Column and Form.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wshadow"
enum class Op {
    Constant,
    /// A number that is known for each row.
    Column,
    /// A linear function of the parameters.
    Form,
    /// constant + sum of scale * first * second.
    Sum,
    Atom,
};
#pragma GCC diagnostic pop

/// scale * first * second. When only one factor depends on the parameters, it is `first`.
struct Summand {
    double scale = 1;
    int first = none;
    int second = none;

    bool operator==(const Summand&) const = default;
};

/// One scalar operation.
struct Gate {
    Op op = Op::Constant;
    Curvature curvature = Curvature::Constant;
    Interval range;
    /// The value of a Constant, the offset of a Sum, or the exponent of an Atom.
    double constant = 0;
    /// Which column or form.
    int input = none;
    std::vector<Summand> summands;
    const Atom* atom = nullptr;
    std::vector<int> arguments;
    /// Outside this interval an atom of one argument continues along its tangent. That keeps it
    /// finite and convex at trial points, and cuts a convex function with a minimum into its rising and falling halves.
    Interval domain;
    /// Set if the argument is not proved to be in the atom's own domain. The gate has no value outside that, so the
    /// objective is infinite there. It is the key of its label in `Program::guards`.
    int guard = none;

    [[nodiscard]] bool varies() const { return curvature != Curvature::Constant; }
    [[nodiscard]] bool is_affine() const { return !varies() || curvature == Curvature::Affine; }
    [[nodiscard]] bool is_guarded() const { return guard != none; }
    [[nodiscard]] const Kink* kink() const { return op == Op::Atom ? atom->kink() : nullptr; }
    [[nodiscard]] bool is_indicator() const { return op == Op::Atom && atom->is_indicator(); }
    [[nodiscard]] bool is_nonsmooth() const { return op == Op::Atom && atom->is_nonsmooth(); }
};

/// Gates in an order of evaluation. The last one is the output.
using Circuit = std::vector<Gate>;

/// Calls `visit` with a reference to the index of each operand.
template <typename AnyGate, typename Visit> void each_operand(AnyGate& gate, Visit visit) {
    for (auto& summand : gate.summands) {
        visit(summand.first);
        if (summand.second != none) {
            visit(summand.second);
        }
    }
    for (auto& argument : gate.arguments) {
        visit(argument);
    }
}

Gate constant_gate(double value);
Gate input_gate(Op op, int input, Interval range = {});

/// These infer the range and the curvature from the operands, which are in `circuit`.
Gate sum_gate(const Circuit& circuit, double constant, std::vector<Summand> summands);
Gate atom_gate(const Circuit& circuit, const Atom& atom, std::vector<int> arguments, double exponent = 0);

/// An atom whose argument may leave its domain.
Gate guarded_gate(const Circuit& circuit, const Atom& atom, int argument, double exponent, int guard);

/// How the atom at `gate` behaves in its argument number `k`.
Behaviour behaviour_in(const Circuit& circuit, const Gate& gate, Index k);

/// The values of scale * second.
Interval factor_range(const Circuit& circuit, const Summand& summand);

Curvature curvature_of_sum(Curvature a, Curvature b);
Curvature negated(Curvature curvature);

} // namespace dcmc::runtime
