#include "compiler/lowering/lowering.hpp"

#include "compiler/lowering/batched_sums.hpp"
#include "compiler/lowering/bounds.hpp"
#include "compiler/lowering/kinks.hpp"
#include "compiler/lowering/means.hpp"
#include "compiler/lowering/terms.hpp"
#include "runtime/circuit/raw_evaluation.hpp"

#include <fmt/core.h>
#include <map>
#include <numeric>

namespace dcmc::compiler {
namespace {

using runtime::Program;
using runtime::Role;
using runtime::Term;

/// Runs `work`, and reports its fault against the model's source.
template <typename Work> auto located(const Model& model, Work work) {
    try {
        return work();
    } catch (const Fault& fault) {
        fault.report(model.source);
    }
}

/// Runs `work(large)`, whose batches take arrays of so many entries, and if it fails, runs it again without batches.
template <typename Work> auto with_batches_or_without(const Model& model, Index large, Work work) {
    return located(model, [&] {
        std::optional<Fault> in_batches;
        try {
            return work(large);
        } catch (const Fault& fault) {
            in_batches = fault;
        } catch (const Misfit&) {
            in_batches.reset();
        }
        try {
            return work(no_large_array);
        } catch (const Fault& fault) { // A model that is too large without batches has only their account of its fault.
            throw fault.kind == Fault::Kind::Limit ? in_batches.value_or(fault) : fault;
        }
    });
}

/// The parts of a model that are to be lowered.
struct Parts {
    std::vector<int> objective;
    std::span<const Constraint> constraints;
    /// It is only checked.
    int psi = none;

    static Parts without_regularizer(const Model& model) { return {{model.loss}, model.constraints, model.psi}; }

    static Parts all(const Model& model) {
        Parts parts = without_regularizer(model);
        if (model.regularizer != none) {
            parts.objective.push_back(model.regularizer);
        }
        return parts;
    }
};

/// For an excess that depends on no parameter.
bool always_holds(const Constraint& constraint, const Gate& excess) {
    return excess.range.nonpositive() && (!constraint.is_equality || excess.range.nonnegative());
}

/// The objective, psi and the constraints that the batcher does not take.
std::vector<int> roots_of(const Parts& parts, const Batcher& batcher) {
    std::vector<int> roots = parts.objective;
    for (const Constraint& constraint : parts.constraints) {
        roots.push_back(batcher.takes(constraint.excess) ? none : constraint.excess);
    }
    roots.push_back(parts.psi == none || batcher.takes(parts.psi) ? none : parts.psi);
    return roots;
}

class Lowering {
public:
    Lowering(const Model& model, const Dataset& data, Parts parts, Index large, Index batched, Means& means)
        : model_(model), means_(means), parts_(std::move(parts)), large_(large), batcher_(model.graph, data, batched),
          builder_(&data, find_bounds(model, batcher_, large)), entries_(model.graph.size()) {}

    Program run() && {
        const std::vector<Summand> sums = set_aside_sums();
        add_parameters();
        expand(model_.graph, roots_of(parts_, batcher_), builder_, entries_, large_,
               {.mean = [&](int gate) { return means_.stand_in(builder_, gate, program_); }});
        add_objective(sums);
        if (parts_.psi != none && batcher_.takes(parts_.psi)) {
            keep(batcher_.batches({{1, parts_.psi}}, builder_.bounds()));
        }
        means_.add_terms(program_);
        for (const Constraint& constraint : parts_.constraints) {
            add_constraint(constraint);
        }
        mark_kinks(builder_, program_.parameters);
        int next_norm = builder_.size();
        for (Batch& batch : batches_) {
            mark_kinks(batch, program_.parameters, next_norm);
        }
        label_guards();
        return std::move(program_);
    }

private:
    void label_guards() {
        for (const Term& term : program_.terms) {
            for (const Gate& gate : term.circuit) {
                if (gate.is_guarded() && !program_.guards.contains(gate.guard)) {
                    program_.guards[gate.guard] = model_.label_of(model_.graph[gate.guard].span);
                }
            }
        }
    }

    /// The objective's sums that go into batches. For the builder they are 0.
    std::vector<Summand> set_aside_sums() {
        std::vector<int> others{parts_.psi};
        std::ranges::transform(parts_.constraints, std::back_inserter(others), &Constraint::excess);
        std::vector<Summand> sums = batched_sums(model_.graph, batcher_, parts_.objective, others);
        for (const Summand& sum : sums) {
            entries_[sum.first] = {builder_.constant(0)};
        }
        return sums;
    }

    void add_parameters() {
        program_.parameters.reserve(model_.parameter_count);
        for (const ParameterBlock& block : model_.parameters) {
            for (Index k = 0; k < block.shape.size(); ++k) {
                runtime::Parameter& parameter = program_.parameters.emplace_back();
                parameter.bounds = builder_.bounds()[block.offset + k];
                if (!block.start.empty()) {
                    parameter.start = block.start[k];
                }
            }
        }
    }

    /// Returns them in their new place.
    std::span<Batch> keep(std::vector<Batch> batches) {
        std::ranges::move(batches, std::back_inserter(batches_));
        return std::span(batches_).last(batches.size());
    }

    /// What reads no data is added once, rather than in every row.
    void add_objective(const std::vector<Summand>& sums) {
        std::vector<Summand> in_rows;
        std::vector<Summand> once;
        for (const int part : parts_.objective) {
            builder_.set_origin(part, model_.graph[part].span);
            const Linear flat = builder_.flattened(builder_.known(entries_[part][0]));
            if (!std::isfinite(program_.constant += flat.constant)) {
                builder_.fail("this is infinite");
            }
            for (const Summand& summand : flat.summands) {
                const bool uses_rows =
                    builder_.uses_rows(summand.first) || (summand.second != none && builder_.uses_rows(summand.second));
                (uses_rows ? in_rows : once).push_back(summand);
            }
        }
        if (!in_rows.empty()) {
            program_.terms.push_back(builder_.data_term(builder_.known(builder_.sum(0, in_rows))));
            program_.terms.back().label = "the loss";
            program_.trimmed_share = model_.trimmed_share;
        }
        std::vector<Term> terms = terms_without_data(builder_, group_by_parameters(builder_, once));
        if (!sums.empty()) {
            terms = with_sums(std::move(terms), keep(batcher_.batches(sums, builder_.bounds())), program_.constant);
        }
        for (Term& term : terms) {
            term.label = "the objective's terms without data";
            program_.terms.push_back(std::move(term));
        }
    }

    void add_constraint(const Constraint& constraint) {
        std::vector<Term> terms = batcher_.takes(constraint.excess) ? in_batches(constraint) : one_by_one(constraint);
        for (Term& term : terms) {
            term.role = constraint.is_equality ? Role::Equality : Role::Inequality;
            term.label = model_.label_of(constraint.span);
            append_constraint(std::move(term), program_);
        }
    }

    std::vector<Term> one_by_one(const Constraint& constraint) {
        builder_.set_origin(constraint.excess, constraint.span);
        std::vector<Term> terms;
        std::vector<WeightedGate> once;
        for (const int gate : conditions_of(builder_, constraint, entries_)) {
            if (builder_.uses_rows(gate)) {
                terms.push_back(builder_.data_term(builder_.known(gate)));
            } else if (const std::optional<double> value = builder_.value_of(gate)) {
                if (!always_holds(constraint, builder_[gate])) {
                    once.push_back({builder_.constant(std::clamp(*value, -1.0, 1.0))});
                }
            } else {
                once.push_back({gate});
            }
        }
        std::ranges::move(terms_without_data(builder_, once), std::back_inserter(terms));
        return terms;
    }

    std::vector<Term> in_batches(const Constraint& constraint) {
        std::vector<Term> terms;
        for (Batch& batch : keep(batcher_.batches({{1, constraint.excess}}, builder_.bounds()))) {

            for (const int gate : conditions_of(batch, constraint)) {
                if (batch.builder[gate].varies()) {
                    terms.push_back(term_of(batch, {gate}));
                } else if (const int known = batch.builder.known(gate);
                           !always_holds(constraint, batch.builder[known])) {
                    throw Misfit();
                }
            }
        }
        return joined(std::move(terms));
    }

    const Model& model_;
    Means& means_;
    Parts parts_;
    Index large_;
    Batcher batcher_;
    CircuitBuilder builder_;
    Entries entries_;
    std::vector<Batch> batches_;
    Program program_;
};

Program lower_parts(const Model& model, const Dataset& data, const Parts& parts, Index large) {
    return with_batches_or_without(model, large, [&](Index batched) {
        Means means;
        Program program;
        do { // Each mean changes its tie at most twice.
            program = Lowering(model, data, parts, large, batched, means).run();
        } while (!means.suit(program));
        return program;
    });
}

/// The bounds that hold whatever the data are.
std::vector<runtime::Interval> bounds_without_data(const Model& model, Index large) {
    const Dataset no_data;
    return with_batches_or_without(
        model, large, [&](Index batched) { return find_bounds(model, Batcher(model.graph, no_data, batched), large); });
}

} // namespace

Analysis::Analysis(const Model& model, const Dataset& data)
    : builder(&data, bounds_without_data(model, no_large_array)) {
    located(model, [&] {
        std::map<int, std::vector<int>> in_branches;
        expand(model.graph, roots_of(Parts::all(model), Batcher(model.graph, data, no_large_array)), builder, entries,
               no_large_array,
               {.in_branch = [&](int node, const std::vector<int>& gates) { in_branches.try_emplace(node, gates); }});
        for (auto& [node, gates] : in_branches) {
            entries[node] = entries[node].empty() ? std::move(gates) : entries[node];
        }
    });
}

Program lower(const Model& model, const Dataset& data, Index large) {
    return lower_parts(model, data, Parts::all(model), large);
}

Program lower_without_regularizer(const Model& model, const Dataset& data) {
    return lower_parts(model, data, Parts::without_regularizer(model), least_large_array);
}

Program lower_regularizer(const Model& model) {
    Parts parts;
    parts.objective.assign(model.regularizer == none ? 0 : 1, model.regularizer);
    return lower_parts(model, {}, parts, least_large_array);
}

std::vector<Term> lower_rows(const Model& model, const Dataset& data, int node, std::vector<int>* kinks) {
    return located(model, [&] {
        CircuitBuilder builder(&data, bounds_without_data(model, least_large_array));
        builder.trusts_domains = true;
        Entries entries;
        expand(model.graph, std::array{node}, builder, entries, least_large_array);
        std::vector<Term> terms;
        for (const int gate : entries[node]) {
            terms.push_back(builder.data_term(builder.known(gate)));
        }
        if (kinks != nullptr) {
            for (const int gate : builder.dependencies_of(builder.known(entries[node][0]))) {
                kinks->insert(kinks->end(), builder[gate].kink() != nullptr ? 1 : 0, builder.origin(gate));
            }
        }
        return terms;
    });
}

} // namespace dcmc::compiler
