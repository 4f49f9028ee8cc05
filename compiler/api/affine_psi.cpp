// The slopes of a fitted psi in the data. The circuit builder collects what is linear in the parameters, so the roles
// are exchanged: the parameters become constants, and the columns become parameters. With z = (x - m) / s,
//
//   c + sum a z = (c - sum a m / s) + sum (a / s) x.

#include "compiler/api/affine_psi.hpp"
#include "compiler/api/outputs.hpp"
#include "compiler/api/prediction.hpp"
#include "compiler/lowering/affine.hpp"
#include "compiler/lowering/expansion.hpp"
#include "runtime/circuit/degree.hpp"
#include "runtime/referee/raw_term.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <set>
#include <utility>
#include <vector>

namespace dcmc {
namespace {

/// More regions, or more columns, are no longer a table that one would read.
constexpr std::size_t most_regions = 40;
constexpr std::size_t most_region_columns = 200;
/// Intercepts that differ by this share of a row's terms differ by rounding.
constexpr double same_intercept_share = 1e-9;

/// Adds psi to `graph` with the roles exchanged, and returns its node.
int psi_of_columns(const compiler::Model& model, std::span<const double> parameters, compiler::Graph& graph) {
    using Kind = compiler::Node::Kind;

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
            const auto first = parameters.begin() + old.offset;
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
    const int psi = psi_of_columns(predictor.model, predictor.parameters, graph);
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

/// A term of one row whose parameters are the encoded columns, if psi has kinks and is affine between them.
std::optional<runtime::Term> piecewise_psi(const compiler::Model& model, std::span<const double> parameters) {
    try {
        const compiler::Dataset row = api::lone_row();
        compiler::Graph graph(compiler::fold_constants);
        compiler::CircuitBuilder builder(&row);
        builder.trusts_domains = true;
        compiler::Entries entries;
        const int psi = psi_of_columns(model, parameters, graph);
        compiler::expand(graph, std::array{psi}, builder, entries, compiler::least_large_array);
        runtime::Term term = builder.data_term(builder.known(entries[psi][0]));
        const bool has_pieces = std::ranges::any_of(term.circuit, &runtime::Gate::is_nonsmooth) &&
                                runtime::piecewise_degree(term.circuit) <= 1;
        return has_pieces ? std::optional(std::move(term)) : std::nullopt;
    } catch (const compiler::Fault&) {
        return std::nullopt; // A condition or an index.
    }
}

/// In the encoded columns, and in order along the first of those. Empty if there are too many.
std::vector<Region> regions_of(const runtime::Term& psi, const compiler::Dataset& data, const std::set<int>& used) {
    std::vector<std::pair<double, Region>> found;
    std::vector<double> x(data.columns.size());
    runtime::RawTerm raw(psi);
    const double weight = 1;
    for (runtime::Index row = 0; row < data.rows && found.size() <= most_regions; ++row) {
        std::ranges::for_each(used, [&](int c) { x[c] = (*data.columns[c].dense)[row]; });
        Region own{0, raw.evaluate({0, 1}, x)[0]};
        std::vector<runtime::Slope> slopes(x.size());
        raw.add_slopes(&weight, slopes);
        double size = std::abs(own.intercept);
        for (const int c : used) {
            own.slopes.push_back(slopes[c].net);
            own.intercept -= slopes[c].net * x[c];
            size += std::abs(slopes[c].gross * x[c]);
        }
        auto same = std::ranges::find_if(found, [&](const auto& other) {
            return other.second.slopes == own.slopes &&
                   std::abs(other.second.intercept - own.intercept) <= same_intercept_share * size;
        });
        same = same != found.end() ? same : found.emplace(same, runtime::infinity, std::move(own));
        same->first = std::min(same->first, x[*used.begin()]);
        ++same->second.rows;
    }
    std::ranges::stable_sort(found, {}, &std::pair<double, Region>::first);
    std::vector<Region> regions;
    for (std::size_t k = 0; k < found.size() && found.size() <= most_regions; ++k) {
        regions.push_back(std::move(found[k].second));
    }
    return regions;
}

} // namespace

void api::find_regions(const Instance& instance, Fit& fit) {
    const compiler::Model& model = instance.model;
    if (model.psi == runtime::none || model.graph[model.psi].shape.rank > 0 || !model.graph[model.psi].uses_rows ||
        instance.data.columns.size() > most_region_columns) {
        return;
    }
    const std::optional<runtime::Term> psi = piecewise_psi(model, fit.result.parameters);
    if (!psi) {
        return;
    }
    std::set<int> used;
    for (const runtime::Form& form : psi->forms) {
        std::ranges::transform(form, std::inserter(used, used.end()), &runtime::FormEntry::parameter);
    }
    if (used.empty() || std::ranges::any_of(used, [&](int c) { return instance.data.columns[c].dense == nullptr; })) {
        return;
    }
    fit.regions = regions_of(*psi, instance.data, used);
    std::vector<std::string> names;
    for (const VariableEncoding& variable : instance.encoding.variables) {
        std::ranges::move(variable.encoded_names(), std::back_inserter(names));
    }
    const std::vector<std::pair<double, double>> standardizings = standardizings_of(instance.encoding);
    for (const int c : fit.regions.empty() ? std::set<int>() : used) {
        const auto [mean, deviation] = standardizings[c];
        for (Region& region : fit.regions) {
            double& slope = region.slopes[fit.region_columns.size()];
            slope = deviation > 0 ? slope / deviation : 0;
            region.intercept -= slope * mean;
        }
        fit.region_columns.push_back(names[c]);
    }
}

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
