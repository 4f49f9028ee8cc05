#include "compiler/lowering/bounds.hpp"

#include "compiler/lowering/affine.hpp"
#include "runtime/atoms/kink.hpp"

namespace dcmc::compiler {
namespace {

/// Nested maxima can share pieces, and then have far more paths than gates. A split takes a few gates, as an entry
/// does.
constexpr Index most_splits = max_single_entries / 10;

/// If the sum is what is known + factor * max(u), with a known factor > 0: the summand of that maximum. Otherwise null.
Summand* lone_maximum(const CircuitBuilder& builder, Linear& sum) {
    const auto varies = [&](const Summand& summand) { return builder[summand.first].varies(); };
    if (std::ranges::count_if(sum.summands, varies) != 1) {
        return nullptr;
    }
    Summand& lone = *std::ranges::find_if(sum.summands, varies);
    const bool has_positive_factor =
        lone.second == none ? lone.scale > 0
                            : !builder[lone.second].varies() &&
                                  (runtime::Interval{lone.scale, lone.scale} * builder[lone.second].range).low > 0;
    const runtime::Kink* kink = builder[lone.first].kink();
    return has_positive_factor && kink != nullptr && kink->is_largest_argument() ? &lone : nullptr;
}

/// `pending` has the gates of the excess, last first.
std::vector<int> split_maxima(CircuitBuilder& builder, const Constraint& constraint, std::vector<int> pending,
                              bool skips_rows) {
    std::vector<int> conditions;
    for (Index splits = 0; !pending.empty();) {
        const int gate = pending.back();
        pending.pop_back();
        Linear flat = builder.flattened(gate);
        Summand* maximum =
            constraint.is_equality || (skips_rows && builder.uses_rows(gate)) ? nullptr : lone_maximum(builder, flat);
        if (maximum == nullptr || ++splits > most_splits) {
            conditions.push_back(gate);
            continue;
        }
        for (const int piece : std::vector(builder[maximum->first].arguments)) {
            maximum->first = piece;
            pending.push_back(builder.sum(flat.constant, flat.summands));
        }
    }
    return conditions;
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
    const std::vector<int>& gates = entries[constraint.excess];
    return split_maxima(builder, constraint, {gates.rbegin(), gates.rend()}, true);
}

std::vector<int> conditions_of(Batch& batch, const Constraint& constraint) {
    return split_maxima(batch.builder, constraint, {batch.root}, false);
}

std::vector<runtime::Interval> find_bounds(const Model& model, const Batcher& batcher, Index large) {
    std::vector<runtime::Interval> bounds(model.parameter_count);
    if (model.constraints.empty()) {
        return bounds;
    }
    CircuitBuilder builder;
    builder.trusts_domains = true;
    Entries entries;
    std::vector<Constraint> singly;
    for (const Constraint& constraint : model.constraints) {
        const Node& excess = model.graph[constraint.excess];
        if (batcher.takes(constraint.excess)) {
            for (Batch& batch : batcher.batches({{1, constraint.excess}}, {})) {
                for (const int gate : conditions_of(batch, constraint)) {
                    each_affine_row(batch, gate,
                                    [&](Index, const Affine& row) { narrow(bounds, row, constraint.is_equality); });
                }
            }
        } else if (!excess.uses_rows && !excess.uses_mean) {
            singly.push_back(constraint);
        }
    }
    std::vector<int> roots;
    std::ranges::transform(singly, std::back_inserter(roots), &Constraint::excess);
    expand(model.graph, roots, builder, entries, large);
    for (const Constraint& constraint : singly) {
        for (const int gate : conditions_of(builder, constraint, entries)) {
            narrow(bounds, affine_of(builder, gate), constraint.is_equality);
        }
    }
    for (runtime::Interval& bound : bounds) { // The solver reports the empty set; ranges must stay ordered.
        bound.high = std::max(bound.low, bound.high);
    }
    return bounds;
}

} // namespace dcmc::compiler
