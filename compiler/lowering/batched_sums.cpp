#include "compiler/lowering/batched_sums.hpp"

#include "compiler/lowering/primitives.hpp"
#include "compiler/lowering/terms.hpp"

#include <cmath>
#include <numeric>

namespace dcmc::compiler {
namespace {

using runtime::Term;

/// The constant by which a scalar node multiplies its operand number k, if it is linear in it.
std::optional<double> factor_of_operand(const Graph& graph, const Node& node, std::size_t k) {
    if (node.shape.rank == 0 && node.kind == Node::Kind::Add) {
        return node.numbers[k];
    }
    if (node.shape.rank > 0 || node.kind != Node::Kind::Map || node.operands.size() != 2) {
        return std::nullopt;
    }
    const Node& other = graph[node.operands[1 - k]];
    const bool divides = node.primitive->name == "/" && k == 0;
    if (other.kind != Node::Kind::Constant || (node.primitive->name != "*" && !divides)) {
        return std::nullopt;
    }
    return divides ? 1 / other.numbers[0] : other.numbers[0];
}

/// A column of one sign that multiplies the whole gate goes into the weights of the rows.
Term weighted_term_of(Batch& batch, WeightedGate group) {
    CircuitBuilder& builder = batch.builder;
    const Gate gate = builder[group.gate];
    const int factor = gate.summands.size() == 1 && gate.constant == 0 ? gate.summands[0].second : none;
    if (factor == none || builder[factor].varies() || !builder[factor].range.excludes_zero()) {
        return term_of(batch, group);
    }
    const double sign = builder[factor].range.low > 0 ? 1 : -1;
    const int rest = builder.scaled(sign * gate.summands[0].scale, gate.summands[0].first);
    return term_of(batch, {rest, sign * group.weight}, builder.column(factor));
}

/// Returns the total of what depends on no parameter.
double add_terms_of(Batch& batch, std::vector<Term>& terms) {
    CircuitBuilder& builder = batch.builder;
    const Linear flat = builder.flattened(builder.known(batch.root));
    double constant = flat.constant * static_cast<double>(batch.rows());
    std::vector<Summand> varying;
    for (const Summand& summand : flat.summands) {
        if (builder[summand.first].varies()) {
            varying.push_back(summand);
        } else {
            const runtime::Column values = builder.column(builder.known(builder.sum(0, {summand})));
            constant += std::accumulate(values->begin(), values->end(), 0.0);
        }
    }
    for (const WeightedGate& group : group_by_parameters(builder, varying)) {
        const auto is_shared = [&](int generic) { return batch.parameters[generic].is_shared(); };
        if (batch.rows() > 1 && std::ranges::all_of(parameters_of(builder, group.gate), is_shared)) {
            throw Misfit(); // Summands on the same parameters belong in one row.
        }
        if (builder[group.gate].varies()) {
            terms.push_back(weighted_term_of(batch, group));
        }
    }
    return constant;
}

/// Calls `visit(parameters)` with those of each row, in order.
template <typename Visit> void each_row_of(const Term& term, Visit visit) {
    std::vector<std::size_t> next(term.forms.size());
    std::vector<int> parameters;
    for (Index row = 0; row < term.rows; ++row) {
        parameters.clear();
        for (std::size_t f = 0; f < next.size(); ++f) {
            for (; next[f] < term.forms[f].size() && term.forms[f][next[f]].column == row; ++next[f]) {
                parameters.push_back(term.forms[f][next[f]].parameter);
            }
        }
        std::ranges::sort(parameters);
        parameters.erase(std::unique(parameters.begin(), parameters.end()), parameters.end());
        visit(parameters);
    }
}

/// A summand that is not convex may cancel against another on the same parameters, or share a kink with it. So they
/// must be in one row, which they are not if they came through different slices.
void require_rows_of_their_own(const std::vector<Term>& terms) {
    if (terms.size() < 2 || std::ranges::all_of(terms, &Term::is_convex)) {
        return;
    }
    HashIndex index;
    std::vector<std::pair<std::uint64_t, const Term*>> seen;
    for (const Term& term : terms) {
        each_row_of(term, [&](const std::vector<int>& parameters) {
            const std::uint64_t hash = Hash().add_all(parameters).value();
            const int first =
                index.find_or_add(hash, static_cast<int>(seen.size()), [&](int id) { return seen[id].first == hash; });
            if (first == std::ssize(seen)) {
                seen.emplace_back(hash, &term);
            } else if (!term.is_convex() || !seen[first].second->is_convex()) {
                throw Misfit();
            }
        });
    }
}

} // namespace

std::vector<Summand> batched_sums(const Graph& graph, const Batcher& batcher, std::span<const int> objective,
                                  std::span<const int> others) {
    std::vector<bool> needs_value = graph.reachable_from(others);
    std::vector<std::optional<double>> factors(graph.size());
    for (const int part : objective) {
        factors[part] = factors[part].value_or(0) + 1;
    }
    std::vector<Summand> sums;
    for (int id = graph.size() - 1; id >= 0; --id) {
        const double factor = factors[id].value_or(0);
        if (factors[id] && !needs_value[id] && batcher.takes_sum(id)) {
            sums.push_back({factor, id});
            continue;
        }
        const Node& node = graph[id];
        for (std::size_t k = 0; k < node.operands.size() && (factors[id] || needs_value[id]); ++k) {
            const int operand = node.operands[k];
            const std::optional<double> inner = needs_value[id] ? std::nullopt : factor_of_operand(graph, node, k);
            if (inner) {
                factors[operand] = factors[operand].value_or(0) + factor * *inner;
            } else {
                needs_value[operand] = true;
            }
        }
    }
    return sums;
}

std::vector<Term> with_sums(std::vector<Term> others, std::span<Batch> batches, double& constant) {
    std::vector<Term> terms;
    for (Batch& batch : batches) {
        constant += add_terms_of(batch, terms);
    }
    if (!std::isfinite(constant)) {
        throw Misfit();
    }
    std::ranges::move(others, std::back_inserter(terms));
    require_rows_of_their_own(terms);
    return joined(std::move(terms));
}

} // namespace dcmc::compiler
