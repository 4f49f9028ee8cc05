#include "compiler/lowering/kinks.hpp"

#include "compiler/lowering/affine.hpp"
#include "runtime/atoms/kink.hpp"

#include <utility>

namespace dcmc::compiler {
namespace {

void mark_zero_of(const Affine& affine, std::vector<runtime::Parameter>& parameters) {
    const runtime::Form& form = affine.form;
    if (form.size() == 1) {
        parameters[form[0].parameter].kinks.push_back(affine.root());
    } else if (form.size() == 2 && affine.constant == 0 && form[0].coefficient == -form[1].coefficient) {
        parameters[form[0].parameter].fused_with.push_back(form[1].parameter);
    }
}

/// Calls `visit(gate, norm)` for each gate whose zero is a crease. `norm` is the kink's own gate if its creases lie
/// where single arguments are 0, and otherwise `none`.
template <typename Visit> void each_crease(CircuitBuilder& builder, bool skips_rows, Visit visit) {
    for (int id = 0, count = builder.size(); id < count; ++id) {
        const runtime::Kink* kink = builder[id].kink();
        if (kink == nullptr || (skips_rows && builder.uses_rows(id))) {
            continue;
        }
        const std::vector<int> arguments = builder[id].arguments; // A copy, for the builder grows.
        for (const runtime::Crease& crease : kink->creases(static_cast<int>(arguments.size()))) {
            const int gate = arguments[crease.argument];
            if (crease.rival == none) {
                visit(gate, id);
            } else if (const int rival = arguments[crease.rival];
                       builder[gate].is_affine() && builder[rival].is_affine()) {
                visit(builder.sum(0, {{1, gate}, {-1, rival}}), none);
            }
        }
    }
}

void mark_crease(const Affine& affine, int norm, std::vector<runtime::Parameter>& parameters) {
    mark_zero_of(affine, parameters);
    if (norm != none && affine.form.size() == 1) {
        parameters[affine.form[0].parameter].norm = norm;
    }
}

} // namespace

void mark_kinks(CircuitBuilder& builder, std::vector<runtime::Parameter>& parameters) {
    each_crease(builder, true, [&](int gate, int norm) { mark_crease(affine_of(builder, gate), norm, parameters); });
}

void mark_kinks(Batch& batch, std::vector<runtime::Parameter>& parameters, int& next_norm) {
    int last_norm = none;
    each_crease(batch.builder, false, [&](int gate, int norm) {
        if (norm == none && !batch.builder[gate].varies() && !batch.builder.value_of(gate)) {
            throw Misfit(); // Two pieces differ by a column, so in some rows they may be one.
        }
        if (norm != none && norm != std::exchange(last_norm, norm)) {
            next_norm += static_cast<int>(batch.rows());
        }
        each_affine_row(batch, gate, [&](Index row, const Affine& affine) {
            mark_crease(affine, norm == none ? none : next_norm - 1 - static_cast<int>(row), parameters);
        });
    });
}

} // namespace dcmc::compiler
