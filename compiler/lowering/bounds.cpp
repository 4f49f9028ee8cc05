#include "compiler/lowering/bounds.hpp"

namespace dcmc::compiler {
namespace {

using runtime::Op;

/// constant + form
struct Affine {
    double constant = 0;
    runtime::Form form;

    [[nodiscard]] double root() const { return -constant / form[0].coefficient + 0.0; }
};

/// An empty form if the gate is not affine, or reads data.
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

void mark_zero_of(const Affine& affine, std::vector<runtime::Parameter>& parameters) {
    const runtime::Form& form = affine.form;
    if (form.size() == 1) {
        parameters[form[0].parameter].kinks.push_back(affine.root());
    } else if (form.size() == 2 && affine.constant == 0 && form[0].coefficient == -form[1].coefficient) {
        parameters[form[0].parameter].fused_with.push_back(form[1].parameter);
    }
}

} // namespace

std::vector<int> conditions_of(CircuitBuilder& builder, const Constraint& constraint, const Entries& entries) {
    std::vector<int> conditions;
    std::vector<int> pending(entries[constraint.excess].rbegin(), entries[constraint.excess].rend());
    // Nested maxima can share pieces, and then have far more paths than gates.
    for (Index splits = 0; !pending.empty();) {
        const int gate = pending.back();
        pending.pop_back();
        const Linear flat = builder.flattened(gate);
        const Summand only = flat.summands.size() == 1 ? flat.summands[0] : Summand{0};
        if (constraint.is_equality || builder.uses_rows(gate) || only.scale <= 0 || only.second != none ||
            builder[only.first].atom != &runtime::atoms::max() || ++splits > 2 * max_parameters) {
            conditions.push_back(gate);
            continue;
        }
        for (const int piece : std::vector(builder[only.first].arguments)) {
            pending.push_back(builder.scaled(only.scale, piece, flat.constant));
        }
    }
    return conditions;
}

std::vector<runtime::Interval> find_bounds(const Model& model) {
    std::vector<runtime::Interval> bounds(model.parameter_count);
    std::vector<Constraint> candidates = model.constraints;
    std::erase_if(candidates, [&](const Constraint& constraint) {
        return model.graph[constraint.excess].uses_rows || model.graph[constraint.excess].uses_mean;
    });
    std::vector<int> roots;
    std::ranges::transform(candidates, std::back_inserter(roots), &Constraint::excess);
    CircuitBuilder builder;
    builder.trusts_domains = true;
    Entries entries;
    try {
        expand(model.graph, roots, builder, entries);
        for (const Constraint& constraint : candidates) {
            for (const int gate : conditions_of(builder, constraint, entries)) {
                const Affine affine = affine_of(builder, gate);
                if (affine.form.size() != 1) {
                    continue;
                }
                runtime::Interval& bound = bounds[affine.form[0].parameter];
                const bool rises = affine.form[0].coefficient > 0;
                bound.high = rises || constraint.is_equality ? std::min(bound.high, affine.root()) : bound.high;
                bound.low = !rises || constraint.is_equality ? std::max(bound.low, affine.root()) : bound.low;
            }
        }
    } catch (const Fault& fault) {
        fault.report(model.source);
    }
    for (runtime::Interval& bound : bounds) { // The solver reports the empty set; ranges must stay ordered.
        bound.high = std::max(bound.low, bound.high);
    }
    return bounds;
}

void mark_kinks(CircuitBuilder& builder, std::vector<runtime::Parameter>& parameters) {
    for (int id = 0, count = builder.size(); id < count; ++id) {
        const runtime::Kink kink = builder[id].kink();
        if (kink == runtime::Kink::None || builder.uses_rows(id)) {
            continue;
        }
        const std::vector<int> arguments = builder[id].arguments;
        if (kink == runtime::Kink::Apex) {
            for (const int argument : arguments) {
                mark_zero_of(affine_of(builder, argument), parameters);
            }
            continue;
        }
        for (std::size_t k = 0; k + 1 < arguments.size(); ++k) {
            if (builder[arguments[k]].is_affine() && builder[arguments[k + 1]].is_affine()) {
                mark_zero_of(affine_of(builder, builder.sum(0, {{1, arguments[k]}, {-1, arguments[k + 1]}})),
                             parameters);
            }
        }
    }
}

} // namespace dcmc::compiler
