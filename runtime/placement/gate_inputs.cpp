#include "runtime/placement/gate_inputs.hpp"

#include <map>

namespace dcmc::runtime {

std::vector<GateInputs> inputs_of(const Term& term) {
    std::map<const std::vector<double>*, std::size_t> numbers;
    const auto number_of = [&](const Column& column) {
        return numbers.try_emplace(column.get(), numbers.size() % most_placed_parameters).first->second;
    };
    std::vector<GateInputs> inputs;
    for (const Gate& gate : term.circuit) {
        GateInputs own;
        if (gate.op == Op::Column) {
            own.columns.set(number_of(term.columns[gate.input]));
        }
        for (const FormEntry& entry : gate.op == Op::Form ? term.forms[gate.input] : Form()) {
            own.parameters.set(entry.parameter);
            if (entry.column != none) {
                own.columns.set(number_of(term.basis->dense_columns()[entry.column]));
            }
        }
        each_operand(gate, [&](int operand) {
            own.parameters |= inputs[operand].parameters;
            own.columns |= inputs[operand].columns;
        });
        inputs.push_back(own);
    }
    return inputs;
}

std::vector<int> members_of(const InputSet& set) {
    std::vector<int> members;
    for (int j = 0; j < most_placed_parameters; ++j) {
        if (set[j]) {
            members.push_back(j);
        }
    }
    return members;
}

} // namespace dcmc::runtime
