// The slopes of a fitted psi in the data. The circuit builder collects what is linear in the parameters, so the roles
// are exchanged: the parameters become constants, and the columns become parameters. With z = (x - m) / s,
//
//   c + sum a z = (c - sum a m / s) + sum (a / s) x.

#include "compiler/api/prediction.hpp"
#include "compiler/lowering/affine.hpp"
#include "compiler/lowering/expansion.hpp"

#include <array>
#include <optional>
#include <utility>
#include <vector>

namespace dcmc {
namespace {

/// Adds psi to `graph` with the roles exchanged, and returns its node.
int psi_of_columns(const api::Predictor& predictor, compiler::Graph& graph) {
    using Kind = compiler::Node::Kind;
    const compiler::Model& model = predictor.model;
    const std::vector<bool> needed = model.graph.reachable_from(std::array{model.psi});
    std::vector<int> places(needed.size(), runtime::none);
    for (int id = 0; id <= model.psi; ++id) {
        if (!needed[id]) {
            continue;
        }
        const compiler::Node& old = model.graph[id];
        compiler::Node node{old.kind, old.shape, {}, old.numbers, old.primitive, old.offset, old.span};
        for (const int operand : old.operands) {
            node.operands.push_back(places[operand]);
        }
        if (old.kind == Kind::Parameter) {
            const auto first = predictor.parameters.begin() + old.offset;
            node = {Kind::Constant, old.shape, {}, std::vector(first, first + old.shape.size())};
        } else if (old.kind == Kind::Input) {
            node.kind = Kind::Parameter;
            node.uses_parameters = true;
        }
        places[id] = graph.add(std::move(node));
    }
    return places[model.psi];
}

/// The mean and the deviation of each encoded column: 0 and 1 if it is not standardized.
std::vector<std::pair<double, double>> standardizings_of(const Encoding& encoding) {
    std::vector<std::pair<double, double>> all;
    for (const VariableEncoding& variable : encoding.variables) {
        const std::size_t end = all.size() + variable.width();
        for (const ColumnEncoding& column : variable.columns) {
            for (std::size_t k = 0; k < column.means.size(); ++k) {
                all.emplace_back(column.means[k], column.deviations[k]);
            }
        }
        all.resize(end, {0, 1});
    }
    return all;
}

/// An entry's intercept and its form in the encoded columns, for each entry of psi. Empty if one is not affine.
std::vector<compiler::Affine> forms_of_psi(const api::Predictor& predictor) {
    compiler::Graph graph(compiler::fold_constants);
    compiler::CircuitBuilder builder;
    builder.trusts_domains = true;
    compiler::Entries entries;
    const int psi = psi_of_columns(predictor, graph);
    compiler::expand(graph, std::array{psi}, builder, entries, compiler::least_large_array);
    std::vector<compiler::Affine> forms;
    for (const int gate : entries[psi]) {
        const std::optional<double> constant = builder.value_of(gate);
        forms.push_back(constant ? compiler::Affine{*constant} : compiler::affine_of(builder, gate));
        if (!constant && forms.back().form.empty()) {
            return {};
        }
    }
    return forms;
}

} // namespace

std::vector<AffineEntry> Fit::affine_psi() const {
    const api::Predictor predictor(*this);
    std::vector<compiler::Affine> forms;
    try {
        forms = predictor.model.psi == runtime::none ? forms : forms_of_psi(predictor);
    } catch (const compiler::Fault&) {
        return {}; // Such as a condition or an index, which the language allows of data, and not of a parameter.
    }
    const std::vector<std::pair<double, double>> standardizings = standardizings_of(encoding);
    std::vector<AffineEntry> psi;
    for (const auto& [constant, form] : forms) {
        AffineEntry entry{constant, std::vector<double>(standardizings.size())};
        for (const runtime::FormEntry& term : form) {
            const auto [mean, deviation] = standardizings[term.parameter];
            const double slope = deviation > 0 ? term.coefficient / deviation : 0;
            entry.slopes[term.parameter] += slope;
            entry.intercept -= slope * mean;
        }
        psi.push_back(std::move(entry));
    }
    return psi;
}

} // namespace dcmc
