#include "runtime/network/suitability.hpp"

#include "runtime/atoms/kink.hpp"
#include "runtime/network/settings.hpp"
#include "runtime/search/settings.hpp"

#include <algorithm>
#include <cmath>

namespace dcmc::runtime {
namespace {

bool has_kinks(const Parameter& parameter) {
    return !parameter.kinks.empty() || !parameter.fused_with.empty();
}

/// Layers know no edges, and no polyhedral kink but the maximum.
bool is_beyond_layers(const Term& term) {
    return std::ranges::any_of(term.circuit, [](const Gate& gate) {
        return gate.is_guarded() ||
               (gate.kink() != nullptr && gate.kink()->is_polyhedral() && !gate.kink()->is_largest_argument());
    });
}

bool multiplies_parameters(const Term& term) {
    return std::ranges::any_of(term.circuit, [&](const Gate& gate) {
        return std::ranges::any_of(gate.summands, [&](const Summand& summand) {
            return summand.second != none && term.circuit[summand.second].varies();
        });
    });
}

/// How often a column is multiplied by a nonlinear function of the parameters alone, as in (U @ V) @ x.
Index computed_weights(const Term& term) {
    std::vector<bool> reads_data;
    Index count = 0;
    for (const Gate& gate : term.circuit) {
        bool reads = gate.op == Op::Column || (gate.op == Op::Form && term.forms[gate.input].back().column != none);
        each_operand(gate, [&](int operand) { reads = reads || reads_data[operand]; });
        count += std::ranges::count_if(gate.summands, [&](const Summand& summand) {
            return summand.second != none && term.circuit[summand.second].op == Op::Column &&
                   !reads_data[summand.first] && !term.circuit[summand.first].is_affine();
        });
        reads_data.push_back(reads);
    }
    return count;
}

} // namespace

bool has_inner_layers(const Program& program) {
    return std::ranges::any_of(program.terms,
                               [](const Term& term) { return term.is_observed() && multiplies_parameters(term); });
}

bool is_network(const Program& program, const Options& options) {
    const Index size = std::ssize(program.parameters);
    if (options.method != Method::Auto || size <= network_settings.least_parameters || program.has_convex_loss() ||
        std::ranges::count_if(program.terms, &Term::is_observed) != 1) {
        return false;
    }
    if (!program.has_convex_constraints() || std::ranges::any_of(program.terms, is_beyond_layers)) {
        return false;
    }
    const Term& loss = *std::ranges::find_if(program.terms, &Term::is_observed);
    const auto reads_data = [](const Form& form) { return form.back().column != none; };
    const bool has_functions = loss.basis->columns() > 0 && std::ranges::count_if(loss.forms, reads_data) >= 2;
    if (loss.is_constraint() || !(has_functions || computed_weights(loss) > network_settings.least_parameters)) {
        return false;
    }
    if (size <= network_settings.least_parameters_of_pieces && !has_inner_layers(program)) {
        return false;
    }
    // Sparse pieces gain more from working sets and from moves between supports.
    if (std::ranges::any_of(program.parameters, has_kinks) && !has_inner_layers(program) &&
        (size <= support_settings.most_parameters || size > loss.rows)) {
        return false;
    }
    // Only a dense finish can restore constraints other than bounds.
    return affords_dense_finish(program) || std::ranges::none_of(program.terms, &Term::is_other_than_bounds);
}

double dense_step_cost(const Program& program) {
    return static_cast<double>(std::max(program.observations(), std::ssize(program.parameters))) *
           std::pow(program.parameters.size(), 2);
}

bool affords_dense_finish(const Program& program) {
    return dense_step_cost(program) <= network_settings.most_small_cost;
}

bool prefers_dense_finish(const Problem& problem) {
    return problem.has_other_constraints || dense_step_cost(*problem.program) <= network_settings.most_quick_cost;
}

bool is_large(const Program& program) {
    return std::ssize(program.parameters) > network_settings.most_small_parameters || !affords_dense_finish(program);
}

bool may_end_nearly(const Problem& problem, const Options& options) {
    return options.may_end_nearly && options.tolerance == Options().tolerance && !problem.has_other_constraints;
}

} // namespace dcmc::runtime
