#include "compiler/lowering/affine.hpp"

namespace dcmc::compiler {

using runtime::Op;

Affine affine_of(const CircuitBuilder& builder, int id) {
    const Gate& gate = builder[id];
    if (gate.curvature != runtime::Curvature::Affine || builder.uses_rows(id)) {
        return {};
    }
    if (gate.op == Op::Form) {
        return {0, builder.form(id)};
    }
    if (gate.summands.size() != 1 || builder[gate.summands[0].first].op != Op::Form) {
        return {};
    }
    Affine affine{gate.constant, builder.form(gate.summands[0].first)};
    for (runtime::FormEntry& entry : affine.form) {
        entry.coefficient *= gate.summands[0].scale;
    }
    return affine;
}

} // namespace dcmc::compiler
