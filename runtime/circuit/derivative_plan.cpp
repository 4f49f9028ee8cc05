#include "runtime/circuit/derivative_plan.hpp"

#include <numeric>

namespace dcmc::runtime {
namespace {

void find_supports(Tape& tape) {
    const Circuit& circuit = tape.circuit;
    std::vector<bool> needed(circuit.size());
    for (Index id = std::ssize(circuit) - 1; id >= 0; --id) {
        if (needed[id] || tape.bends[id]) {
            each_operand(circuit[id], [&](int operand) { needed[operand] = circuit[operand].varies(); });
        }
    }
    tape.support.resize(circuit.size());
    for (Index id = 0; id < std::ssize(circuit); ++id) {
        if (!needed[id] && !tape.bends[id]) {
            continue;
        }
        std::vector<int>& support = tape.support[id];
        if (circuit[id].op == Op::Form) {
            support.push_back(circuit[id].input);
        }
        each_operand(circuit[id], [&](int operand) {
            support.insert(support.end(), tape.support[operand].begin(), tape.support[operand].end());
        });
        std::ranges::sort(support);
        support.erase(std::unique(support.begin(), support.end()), support.end());
    }
}

Tape plan(const Circuit& circuit, std::vector<bool> bends) {
    Tape tape;
    tape.circuit = circuit;
    tape.bends = std::move(bends);
    tape.first_multiplier.assign(circuit.size(), none);
    tape.lifts.resize(circuit.size());
    for (int id = 0; id < std::ssize(circuit); ++id) {
        if (circuit[id].op == Op::Form) {
            tape.form_gate.resize(std::max<std::size_t>(tape.form_gate.size(), circuit[id].input + 1), none);
            tape.form_gate[circuit[id].input] = id;
        }
    }
    find_supports(tape);
    return tape;
}

} // namespace

Tape source_tape(const Circuit& circuit) {
    Tape tape = plan(circuit, outermost_bends(circuit));
    tape.origin.resize(circuit.size());
    std::iota(tape.origin.begin(), tape.origin.end(), 0);
    return tape;
}

Tape model_tape(const Majorant& model) {
    std::vector<bool> bends;
    for (const Gate& gate : model.circuit) {
        bends.push_back(gate.op == Op::Atom && gate.varies());
    }
    Tape tape = plan(model.circuit, std::move(bends));
    tape.origin = model.origin;
    tape.frozen_columns = static_cast<int>(model.frozen.size());
    for (Index id = 0; id < std::ssize(tape.circuit); ++id) {
        if (const Gate& gate = tape.circuit[id]; gate.kink() != Kink::None) {
            tape.first_multiplier[id] = tape.multipliers;
            tape.multipliers += static_cast<int>(gate.arguments.size());
        }
    }
    for (const Lift& lift : model.lifts) {
        tape.lifts[lift.gate] = lift;
    }
    return tape;
}

} // namespace dcmc::runtime
