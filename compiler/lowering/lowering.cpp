#include "compiler/lowering/lowering.hpp"

#include "compiler/graph/hashing.hpp"
#include "compiler/lowering/bounds.hpp"
#include "compiler/lowering/kinks.hpp"
#include "compiler/lowering/terms.hpp"
#include "runtime/circuit/raw_evaluation.hpp"

#include <fmt/core.h>
#include <numeric>

namespace dcmc::compiler {
namespace {

using runtime::Curvature;
using runtime::Op;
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

std::vector<int> roots_of(const Model& model) {
    std::vector<int> roots{model.loss, model.regularizer};
    std::ranges::transform(model.constraints, std::back_inserter(roots), &Constraint::excess);
    return roots;
}

void require_convex(const Constraint& constraint, const Gate& excess) {
    if (excess.is_affine()) {
        return;
    }
    if (constraint.is_equality) {
        throw Fault{constraint.span, "this equality is not affine, so its set is not convex",
                    "relax it to a convex inequality, or move it to the regularizer as a penalty on abs(left - right)"};
    }
    if (excess.curvature != Curvature::Convex) {
        throw Fault{
            constraint.span,
            excess.curvature == Curvature::Concave
                ? "this constraint is not convex: it bounds a convex function from below, or a concave one from above"
                : "this constraint is not provably convex: its smaller side must be convex, and its larger side "
                  "concave",
            "move it to the regularizer, which need not be convex, as a penalty such as 100 * relu(smaller - larger)"};
    }
}

/// Summands on the same parameters stay together, so that they share their kinks.
std::vector<WeightedGate> group_by_parameters(CircuitBuilder& builder, const std::vector<Summand>& summands) {
    std::vector<std::vector<Summand>> groups;
    std::unordered_map<std::uint64_t, std::size_t> places;
    for (const Summand& summand : summands) {
        std::vector<int> parameters;
        const int root = summand.second == none ? summand.first : builder.product(summand.first, summand.second);
        for (const int gate : builder.dependencies_of(root)) {
            if (builder[gate].op == Op::Form) {
                std::ranges::transform(builder.form(gate), std::back_inserter(parameters),
                                       &runtime::FormEntry::parameter);
            }
        }
        std::ranges::sort(parameters);
        parameters.erase(std::unique(parameters.begin(), parameters.end()), parameters.end());
        const auto [place, is_new] = places.try_emplace(Hash().add_all(parameters).value(), groups.size());
        groups.resize(groups.size() + (is_new ? 1 : 0));
        groups[place->second].push_back(summand);
    }
    std::vector<WeightedGate> gates;
    for (std::vector<Summand>& group : groups) {
        const double weight = std::abs(group[0].scale);
        for (Summand& summand : group) {
            summand.scale /= weight;
        }
        gates.push_back({builder.sum(0, group), weight});
    }
    return gates;
}

/// What reads no data is added once, rather than in every row.
void add_objective(const Model& model, CircuitBuilder& builder, const Entries& entries, Program& program) {
    std::vector<Summand> in_rows;
    std::vector<Summand> once;
    for (const int part : {model.loss, model.regularizer}) {
        if (part == none) {
            continue;
        }
        builder.set_origin(part, model.graph[part].span);
        const Linear flat = builder.flattened(builder.known(entries[part][0]));
        if (!std::isfinite(program.constant += flat.constant)) {
            builder.fail("this is infinite");
        }
        for (const Summand& summand : flat.summands) {
            const bool uses_rows =
                builder.uses_rows(summand.first) || (summand.second != none && builder.uses_rows(summand.second));
            (uses_rows ? in_rows : once).push_back(summand);
        }
    }
    if (!in_rows.empty()) {
        program.terms.push_back(builder.data_term(builder.known(builder.sum(0, in_rows))));
        program.terms.back().label = "the loss";
    }
    for (Term& term : terms_without_data(builder, group_by_parameters(builder, once))) {
        term.label = "the objective's terms without data";
        program.terms.push_back(std::move(term));
    }
}

void add_constraint(const Model& model, const Constraint& constraint, CircuitBuilder& builder, const Entries& entries,
                    Program& program) {
    const std::size_t first = program.terms.size();
    builder.set_origin(constraint.excess, constraint.span);
    std::vector<WeightedGate> once;
    for (const int gate : conditions_of(builder, constraint, entries)) {
        if (builder.uses_rows(gate)) {
            program.terms.push_back(builder.data_term(builder.known(gate)));
        } else if (const std::optional<double> value = builder.value_of(gate)) {
            if (*value > 0 || (constraint.is_equality && *value < 0)) {
                once.push_back({builder.constant(std::clamp(*value, -1.0, 1.0))});
            }
        } else {
            once.push_back({gate});
        }
    }
    std::ranges::move(terms_without_data(builder, once), std::back_inserter(program.terms));
    for (Term& term : std::span(program.terms).subspan(first)) {
        term.role = constraint.is_equality ? Role::Equality : Role::Inequality;
        term.label =
            fmt::format("{} (line {})", model.source.excerpt(constraint.span), model.source.line_of(constraint.span));
    }
}

/// A new parameter m stands for mean(u), with mean(u) <= m if u is convex, >= if concave, and == if
/// affine. The constraints are monotone in the right way, so the feasible set is unchanged.
int parameter_for_mean(CircuitBuilder& builder, int gate, Program& program) {
    if (!builder.uses_rows(gate)) {
        return gate;
    }
    if (!builder[gate].varies()) {
        const runtime::Column values = builder.column(builder.known(gate));
        return builder.constant(
            std::inner_product(values->begin(), values->end(), builder.data().weights->begin(), 0.0));
    }
    const Curvature curvature = builder[gate].curvature;
    runtime::Parameter average;
    average.average_of = static_cast<int>(program.terms.size());
    average.average_sign = curvature == Curvature::Concave ? -1 : 1;
    runtime::Interval range = builder[gate].range;
    range.low = curvature == Curvature::Concave ? -runtime::infinity : range.low;
    range.high = curvature == Curvature::Convex ? runtime::infinity : range.high;
    const int stand_in = builder.parameter(static_cast<int>(program.parameters.size()), range);
    Term term = builder.data_term(builder.sum(0, {{average.average_sign, gate}, {-average.average_sign, stand_in}}));
    term.role = curvature == Curvature::Affine ? Role::Equality : Role::Inequality;
    term.averaged = true;
    term.label = "a mean in a constraint";
    program.terms.push_back(std::move(term));
    program.parameters.push_back(average);
    return stand_in;
}

} // namespace

Analysis::Analysis(const Model& model, const Dataset& data) : bounds(find_bounds(model)), builder(&data, bounds) {
    located(model, [&] {
        std::vector<int> roots = roots_of(model);
        roots.push_back(model.psi);
        expand(model.graph, roots, builder, entries);
        for (const Constraint& constraint : model.constraints) {
            for (const int gate : entries[constraint.excess]) {
                require_convex(constraint, builder[gate]);
            }
        }
    });
}

Program lower(const Model& model, const Dataset& data) {
    Analysis analysis(model, data);
    Program program;
    for (const ParameterBlock& block : model.parameters) {
        for (Index k = 0; k < block.shape.size(); ++k) {
            program.parameters.push_back({analysis.bounds[block.offset + k],
                                          block.start.empty() ? std::nullopt : std::optional(block.start[k])});
        }
    }
    located(model, [&] {
        CircuitBuilder& builder = analysis.builder;
        add_objective(model, builder, analysis.entries, program);
        for (int id = 0; id < model.graph.size(); ++id) {
            if (model.graph[id].uses_mean) {
                analysis.entries[id].clear();
            }
        }
        expand(model.graph, roots_of(model), builder, analysis.entries,
               [&](int gate) { return parameter_for_mean(builder, gate, program); });
        for (const Constraint& constraint : model.constraints) {
            add_constraint(model, constraint, builder, analysis.entries, program);
        }
        mark_kinks(builder, program.parameters);
    });
    return program;
}

std::vector<Term> lower_rows(const Model& model, const Dataset& data, int node) {
    return located(model, [&] {
        CircuitBuilder builder(&data, find_bounds(model));
        builder.trusts_domains = true;
        Entries entries;
        expand(model.graph, std::array{node}, builder, entries);
        std::vector<Term> terms;
        for (const int gate : entries[node]) {
            terms.push_back(builder.data_term(builder.known(gate)));
        }
        return terms;
    });
}

} // namespace dcmc::compiler
