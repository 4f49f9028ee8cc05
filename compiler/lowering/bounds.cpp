#include "compiler/lowering/bounds.hpp"

#include "compiler/lowering/affine.hpp"
#include "runtime/atoms/kink.hpp"

namespace dcmc::compiler {
namespace {

/// Nested maxima can share pieces, and then have far more paths than gates. This many splits still make a pair of
/// bounds for every parameter.
constexpr Index most_splits = 2 * max_parameters;

/// If the sum is constant + scale * max(u), with scale > 0: the gate of that maximum. Otherwise `none`.
int lone_maximum(const CircuitBuilder& builder, const Linear& sum) {
    if (sum.summands.size() != 1 || sum.summands[0].scale <= 0 || sum.summands[0].second != none) {
        return none;
    }
    const runtime::Kink* kink = builder[sum.summands[0].first].kink();
    return kink != nullptr && kink->is_largest_argument() ? sum.summands[0].first : none;
}

/// Narrows the bounds by a condition, if it is affine in one parameter.
void narrow(std::vector<runtime::Interval>& bounds, const Affine& condition, bool is_equality) {
    if (condition.form.size() != 1) {
        return;
    }
    runtime::Interval& bound = bounds[condition.form[0].parameter];
    const bool rises = condition.form[0].coefficient > 0;
    bound.high = rises || is_equality ? std::min(bound.high, condition.root()) : bound.high;
    bound.low = !rises || is_equality ? std::max(bound.low, condition.root()) : bound.low;
}

} // namespace

std::vector<int> conditions_of(CircuitBuilder& builder, const Constraint& constraint, const Entries& entries) {
    std::vector<int> conditions;
    std::vector<int> pending(entries[constraint.excess].rbegin(), entries[constraint.excess].rend());
    for (Index splits = 0; !pending.empty();) {
        const int gate = pending.back();
        pending.pop_back();
        const Linear flat = builder.flattened(gate);
        const int maximum = constraint.is_equality || builder.uses_rows(gate) ? none : lone_maximum(builder, flat);
        if (maximum == none || ++splits > most_splits) {
            conditions.push_back(gate);
            continue;
        }
        for (const int piece : std::vector(builder[maximum].arguments)) {
            pending.push_back(builder.scaled(flat.summands[0].scale, piece, flat.constant));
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
                narrow(bounds, affine_of(builder, gate), constraint.is_equality);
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

} // namespace dcmc::compiler
