#include "runtime/circuit/magnitudes.hpp"

#include "runtime/support/lanes.hpp"
#include "runtime/support/rounding.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

void add_terms_of_operands(const BlockInterpreter& interpreter, int id, GateArrays& terms) {
    double* own = terms[id];
    interpreter.each_partial(id, [&](int operand, double scale, const double* factor) {
        each_lane(interpreter.lanes(),
                  [=, inner = terms[operand]](Index i) { own[i] += std::abs(scale * factor[i]) * inner[i]; });
    });
}

void set_terms_of_constants(const BlockInterpreter& interpreter, const Gate& sum, double* own) {
    fill_lanes(own, interpreter.lanes(), std::abs(sum.constant));
    for (const Summand& summand : sum.summands) {
        if (!interpreter.plan().circuit[summand.first].varies()) {
            const double* u = interpreter.value(summand.first);
            const double* v = summand.second == none ? nullptr : interpreter.value(summand.second);
            for (Index i = 0; i < interpreter.lanes(); ++i) {
                own[i] += std::abs(summand.scale * u[i] * (v == nullptr ? 1 : v[i]));
            }
        }
    }
}

void set_terms_of_maximum(const BlockInterpreter& interpreter, int id, GateArrays& terms) {
    double* own = terms[id];
    const double* top = interpreter.value(id);
    fill_lanes(own, interpreter.lanes(), 0.0);
    for (const int argument : interpreter.plan().circuit[id].arguments) {
        each_lane(interpreter.lanes(), [=, u = interpreter.value(argument), inner = terms[argument]](Index i) {
            own[i] = top[i] - u[i] <= feasible_share * inner[i] && inner[i] > own[i] ? inner[i] : own[i];
        });
    }
}

/// A slope is off by the atom's curvature times the error of the arguments that have curvature. A multiplier in the
/// middle of its range is a difference of numbers of size 1.
void add_noise_of_slopes(const BlockInterpreter& interpreter, int id, const GateArrays& terms, const double* gross,
                         GateArrays& noise) {
    const Gate& gate = interpreter.plan().circuit[id];
    LaneScratch largest;
    fill_lanes(largest.data(), interpreter.lanes(), 0.0);
    for (Index k = 0; k < std::ssize(gate.arguments); ++k) {
        const double* curvature = interpreter.curvature(id, k);
        const double* inner = terms[gate.arguments[k]];
        const double* u = interpreter.argument(id, k);
        each_lane(interpreter.lanes(), [&](Index i) {
            const double own = inner[i] + std::abs(u[i]);
            largest[i] = curvature[i] != 0 && own > largest[i] ? own : largest[i];
        });
    }
    const double multiplier_range = gate.kink() != nullptr ? 1 : 0;
    for (Index k = 0; k < std::ssize(gate.arguments); ++k) {
        const double* curvature = interpreter.curvature(id, k);
        double* to = noise[gate.arguments[k]];
        each_lane(interpreter.lanes(), [&](Index i) {
            to[i] += curvature[i] == 0 ? 0 : gross[i] * (std::abs(curvature[i]) * largest[i] + multiplier_range);
        });
    }
}

} // namespace

void measure_terms(const BlockInterpreter& interpreter, GateArrays& terms) {
    const Circuit& circuit = interpreter.plan().circuit;
    for (int id = 0; id < std::ssize(circuit); ++id) {
        const Gate& gate = circuit[id];
        double* own = terms[id];
        if (gate.kink() != nullptr && gate.kink()->is_largest_argument()) {
            set_terms_of_maximum(interpreter, id, terms);
        } else if (gate.op == Op::Sum) {
            set_terms_of_constants(interpreter, gate, own);
            add_terms_of_operands(interpreter, id, terms);
        } else if (gate.op != Op::Form) {
            each_lane(interpreter.lanes(),
                      [=, value = interpreter.value(id)](Index i) { own[i] = std::abs(value[i]); });
            add_terms_of_operands(interpreter, id, terms);
        }
    }
}

void measure_terms_of_changes(const BlockInterpreter& interpreter, GateArrays& terms) {
    const Circuit& circuit = interpreter.plan().circuit;
    for (int id = 0; id < std::ssize(circuit); ++id) {
        if (circuit[id].op != Op::Form) {
            fill_lanes(terms[id], interpreter.lanes(), 0.0);
            add_terms_of_operands(interpreter, id, terms);
        }
    }
}

void measure_adjoint_noise(const BlockInterpreter& interpreter, const double* seed, GateArrays& terms,
                           GateArrays& noise) {
    const Circuit& circuit = interpreter.plan().circuit;
    const auto last = static_cast<int>(circuit.size()) - 1;
    measure_terms_of_changes(interpreter, terms);
    // The noise starts from the gross adjoint, for the rounding of the products, and gathers that of each slope.
    noise.clear();
    each_lane(interpreter.lanes(), [=, top = noise[last]](Index i) { top[i] = std::abs(seed[i]); });
    for (int id = last; id >= 0; --id) {
        if (!circuit[id].varies()) {
            continue;
        }
        interpreter.each_partial(id, [&](int operand, double scale, const double* factor) {
            each_lane(interpreter.lanes(), [=, to = noise[operand], from = noise[id]](Index i) {
                to[i] += std::abs(scale * factor[i]) * from[i];
            });
        });
        if (circuit[id].op == Op::Atom) {
            LaneScratch weight;
            each_lane(interpreter.lanes(),
                      [&, from = interpreter.adjoint(id)](Index i) { weight[i] = std::abs(from[i]); });
            add_noise_of_slopes(interpreter, id, terms, weight.data(), noise);
        }
    }
}

} // namespace dcmc::runtime
