#include "compiler/api/outputs.hpp"

#include "compiler/lowering/lowering.hpp"
#include "runtime/circuit/raw_evaluation.hpp"

#include <fmt/ranges.h>

namespace dcmc::api {

compiler::Dataset lone_row() {
    return {.rows = 1, .weights = std::make_shared<const std::vector<double>>(1, 1.0), .place_of = [](Index) {
                return "the fit";
            }};
}

std::vector<runtime::Term> output_terms(const compiler::Model& model) {
    std::vector<runtime::Term> terms;
    for (const auto& [name, node] : model.outputs) {
        if (!model.graph[node].uses_rows) {
            std::ranges::move(compiler::lower_rows(model, lone_row(), node), std::back_inserter(terms));
        }
    }
    return terms;
}

std::vector<Estimate> outputs_at(const compiler::Model& model, std::span<const double> parameters) {
    const std::vector<runtime::Term> terms = output_terms(model);
    auto next = terms.begin();
    std::vector<Estimate> outputs;
    for (const auto& [name, node] : model.outputs) {
        if (const compiler::Shape& shape = model.graph[node].shape; !model.graph[node].uses_rows) {
            outputs.push_back({name, {shape.sizes(), std::vector<double>(shape.size())}});
            std::ranges::generate(outputs.back().value.values,
                                  [&] { return runtime::evaluate_rows(*next++, parameters)[0]; });
        }
    }
    return outputs;
}

std::string entry_name(const Estimate& estimate, std::size_t entry) {
    return estimate.value.shape.empty()
               ? estimate.name
               : fmt::format("{}[{}]", estimate.name, fmt::join(estimate.indices_of(entry), ", "));
}

} // namespace dcmc::api
