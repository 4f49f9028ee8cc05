#include "compiler/lowering/kinks.hpp"

#include "compiler/lowering/affine.hpp"
#include "runtime/atoms/kink.hpp"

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

} // namespace

void mark_kinks(CircuitBuilder& builder, std::vector<runtime::Parameter>& parameters) {
    for (int id = 0, count = builder.size(); id < count; ++id) {
        const runtime::Kink* kink = builder[id].kink();
        if (kink == nullptr || builder.uses_rows(id)) {
            continue;
        }
        const std::vector<int> arguments = builder[id].arguments; // A copy, for the builder grows.
        for (const runtime::Crease& crease : kink->creases(static_cast<int>(arguments.size()))) {
            const int gate = arguments[crease.argument];
            if (crease.rival == none) {
                const Affine entry = affine_of(builder, gate);
                mark_zero_of(entry, parameters);
                if (entry.form.size() == 1) {
                    parameters[entry.form[0].parameter].norm = id;
                }
            } else if (const int rival = arguments[crease.rival];
                       builder[gate].is_affine() && builder[rival].is_affine()) {
                mark_zero_of(affine_of(builder, builder.sum(0, {{1, gate}, {-1, rival}})), parameters);
            }
        }
    }
}

} // namespace dcmc::compiler
