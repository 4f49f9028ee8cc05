// Writes a cross-validation. docs/fit-file.md describes the format.

#include "compiler/elaboration/expressions.hpp"
#include "compiler/elaboration/statements.hpp"
#include "compiler/output/json.hpp"

#include <cmath>
#include <string>
#include <vector>

namespace dcmc::output {
namespace {

/// The value of a grid's expression. A whole number is written without a decimal point.
Json json_of_grid_value(const std::string& text) {
    const compiler::Node value = compiler::evaluate_constant({"--grid", text});
    std::vector<Index> shape{value.shape.rows, value.shape.columns};
    shape.resize(value.shape.rank);
    const double first = value.numbers[0];
    const bool is_whole =
        shape.empty() && std::abs(first) < compiler::largest_whole_number && first == std::floor(first);
    return is_whole ? Json(static_cast<Index>(first)) : json_of(shape, value.numbers);
}

Json json_of_cell(const CrossValidation::Cell& cell, const CrossValidationPlan& plan) {
    Json set = Json::object();
    for (std::size_t axis = 0; axis < plan.grid.size(); ++axis) {
        set[plan.grid[axis].name] = json_of_grid_value(cell.values[axis]);
    }
    Json json{{"set", set}, {"status", cell.failure.empty() ? "ok" : "failed"}};
    json.update(
        cell.failure.empty()
            ? Json{{"loss", cell.loss}, {"standard_error", cell.standard_error}, {"fold_losses", cell.fold_losses}}
            : Json{{"loss", nullptr}, {"standard_error", nullptr}, {"failure", cell.failure}});
    if (plan.has_path) {
        json["params"] = cell.params.empty() ? Json() : json_of(cell.params);
    }
    return json;
}

Json json_of_validation(const CrossValidation& validation) {
    const CrossValidationPlan& plan = validation.plan;
    Json results = Json::array();
    for (const CrossValidation::Cell& cell : validation.cells) {
        results.push_back(json_of_cell(cell, plan));
    }
    Json json{{"format_version", format_version},
              {"dcmc_version", version()},
              {"metric", plan.metric},
              {"folds", plan.folds},
              {"repeats", plan.repeats},
              {"ordered", plan.is_ordered},
              {"rows", validation.rows},
              {"best", validation.best ? results[*validation.best] : Json()},
              {"one_standard_error", validation.one_standard_error ? results[*validation.one_standard_error] : Json()},
              {"results", results},
              {"seconds", validation.seconds},
              {"model", {{"name", validation.model_name}, {"text", validation.model_text}}},
              {"options", json_of(validation.settings)}};
    if (validation.nested) {
        Json nested = json_of_cell(*validation.nested, {});
        nested.erase("set");
        for (const std::size_t cell : validation.nested_choices) {
            nested["chosen"].push_back(results[cell]["set"]);
        }
        json["nested"] = std::move(nested);
    }
    return json;
}

} // namespace
} // namespace dcmc::output

namespace dcmc {

std::string CrossValidation::to_json() const {
    return output::dump(output::json_of_validation(*this));
}

std::string Comparison::to_json() const {
    using namespace output;
    Json json{{"format_version", format_version}, {"dcmc_version", version()}, {"models", Json::array()}};
    for (const auto& [validation, difference, error] : models) {
        json["models"].push_back(json_of_validation(validation));
        json["models"].back().update({{"difference", difference}, {"difference_standard_error", error}});
    }
    return dump(json);
}

} // namespace dcmc
