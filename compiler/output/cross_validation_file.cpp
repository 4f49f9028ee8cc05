// Writes a cross-validation. docs/fit-file.md describes the format.

#include "compiler/output/json.hpp"

#include <cmath>
#include <string>
#include <vector>

namespace dcmc {

std::string CrossValidation::to_json() const {
    using namespace api;
    Json results = Json::array();
    for (const Cell& cell : cells) {
        Json set = Json::object();
        for (std::size_t axis = 0; axis < plan.grid.size(); ++axis) {
            const compiler::Node value = compiler::evaluate_constant({"--grid", cell.values[axis]});
            std::vector<Index> shape{value.shape.rows, value.shape.columns};
            shape.resize(value.shape.rank);
            const bool is_whole =
                shape.empty() && std::abs(value.numbers[0]) < 1e15 && value.numbers[0] == std::floor(value.numbers[0]);
            set[plan.grid[axis].name] =
                is_whole ? Json(static_cast<Index>(value.numbers[0])) : json_of(shape, value.numbers);
        }
        results.push_back({{"set", set}, {"status", cell.failure.empty() ? "ok" : "failed"}});
        results.back().update(
            cell.failure.empty()
                ? Json{{"loss", cell.loss}, {"standard_error", cell.standard_error}, {"fold_losses", cell.fold_losses}}
                : Json{{"loss", nullptr}, {"standard_error", nullptr}, {"failure", cell.failure}});
    }
    return dump({{"format_version", format_version},
                 {"dcmc_version", version()},
                 {"metric", plan.metric},
                 {"folds", plan.folds},
                 {"repeats", plan.repeats},
                 {"rows", rows},
                 {"best", best ? results[*best] : Json()},
                 {"one_standard_error", one_standard_error ? results[*one_standard_error] : Json()},
                 {"results", results},
                 {"seconds", seconds},
                 {"model", {{"name", model_name}, {"text", model_text}}},
                 {"options", json_of(settings)}});
}

} // namespace dcmc
