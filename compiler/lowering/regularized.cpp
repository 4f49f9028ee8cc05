#include "compiler/lowering/regularized.hpp"

#include "compiler/lowering/lowering.hpp"

namespace dcmc::compiler {
namespace {

using runtime::Parameter;
using runtime::Program;
using runtime::Term;

bool is_loss_in_rows(const Term& term) {
    return term.is_observed() && !term.is_constraint();
}

/// Whether the rest may have a bearing on the regularizer's terms: its objective has summands without data, which could
/// cancel or share kinks with them, or its bounds may come from a single row of data.
bool bears_on_regularizer(const Program& rest, const Dataset& data) {
    return data.rows == 1 || std::ranges::any_of(rest.terms, [](const Term& term) {
               return !term.is_observed() && !term.is_constraint();
           });
}

void add_marks(const std::vector<Parameter>& more, std::vector<Parameter>& parameters) {
    int first_norm = 0;
    for (const Parameter& parameter : parameters) {
        first_norm = std::max(first_norm, parameter.norm + 1);
    }
    for (std::size_t j = 0; j < parameters.size(); ++j) {
        Parameter& parameter = parameters[j];
        parameter.kinks.insert(parameter.kinks.end(), more[j].kinks.begin(), more[j].kinks.end());
        parameter.fused_with.insert(parameter.fused_with.end(), more[j].fused_with.begin(), more[j].fused_with.end());
        parameter.norm = more[j].norm == none ? parameter.norm : first_norm + more[j].norm;
    }
}

} // namespace

std::uint64_t hash_without_regularizer(const Model& model) {
    std::vector<std::uint64_t> hashes;
    for (int id = 0; id < model.graph.size(); ++id) {
        const Node& node = model.graph[id];
        Hash hash;
        hash.add(node.kind, node.shape.rows, node.shape.columns, node.shape.depth, node.primitive, node.offset)
            .add_all(node.numbers);
        for (const int operand : node.operands) {
            hash.add(hashes[operand]);
        }
        hashes.push_back(hash.value());
    }
    Hash whole;
    for (const Constraint& constraint : model.constraints) {
        whole.add(hashes[constraint.excess]);
    }
    return whole
        .add(hashes[model.loss], model.psi == none ? 0 : hashes[model.psi], model.parameter_count, model.trimmed_share)
        .value();
}

Program regularized(const Model& model, const Dataset& data, const Program& rest, const Program& regularizer) {
    const auto others = std::ranges::find_if_not(rest.terms, is_loss_in_rows);
    if (bears_on_regularizer(rest, data)) {
        Program program = lower(model, data);
        if (others != rest.terms.begin() && data.rows > 1) {
            program.terms.front() = rest.terms.front();
        }
        return program;
    }
    Program program = regularizer;
    add_marks(rest.parameters, program.parameters);
    for (const Parameter& average : std::span(rest.parameters).subspan(model.parameter_count)) {
        program.parameters.push_back(average);
        program.parameters.back().average_of += static_cast<int>(program.terms.size());
    }
    program.terms.insert(program.terms.begin(), rest.terms.begin(), others);
    program.terms.insert(program.terms.end(), others, rest.terms.end());
    program.constant += rest.constant;
    program.trimmed_share = rest.trimmed_share;
    program.guards.insert(rest.guards.begin(), rest.guards.end());
    return program;
}

} // namespace dcmc::compiler
