// Cross-validates several models on the same folds. With d_s the difference of two models' losses on split s, and
// weights w_s that sum to 1,
//
//   difference = sum w_s d_s,    standard error = sqrt(sum w_s (d_s - difference)^2 / (K - 1)).

#include "compiler/api/instance.hpp"
#include "compiler/api/unfair_scores.hpp"
#include "compiler/data/read/errors.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace dcmc {
namespace {

bool has_constant(const Model::Parsed& parsed, const std::string& name) {
    return std::ranges::any_of(parsed.syntax, [&](const grammar::Statement& statement) {
        return statement.kind == grammar::Statement::Kind::Const &&
               std::ranges::any_of(statement.items,
                                   [&](const grammar::Declaration& item) { return item.name.text == name; });
    });
}

bool takes_free_columns(const Model::Parsed& parsed) {
    return std::ranges::any_of(parsed.variables, [](const data::Declared& declared) {
        return declared.variable.role == VariableEncoding::Role::Features && declared.declaration->columns.empty();
    });
}

/// What decides the folds and their rows.
std::pair<data::Rows, std::ptrdiff_t> rows_and_response(const Model::Parsed& parsed, const Table& table,
                                                        const Settings& settings) {
    api::Selection selection = api::select(parsed, table, api::without_callbacks(settings));
    const VariableEncoding* response = selection.encoding.find(VariableEncoding::Role::Response);
    return {std::move(selection.rows), response == nullptr ? -1 : response->columns[0].position};
}

void set_differences(Comparison& comparison) {
    const auto best_of = [](const Comparison::Entry& entry) {
        return entry.validation.best ? &entry.validation.cells[*entry.validation.best] : nullptr;
    };
    const auto winner = std::ranges::min_element(comparison.models, {}, [&](const auto& entry) {
        return best_of(entry) == nullptr ? runtime::infinity : best_of(entry)->loss;
    });
    const CrossValidation::Cell* lowest = best_of(*winner);
    comparison.winner =
        lowest == nullptr ? std::nullopt : std::optional<std::size_t>(winner - comparison.models.begin());
    for (Comparison::Entry& entry : comparison.models) {
        const CrossValidation::Cell* own = best_of(entry);
        if (own == nullptr || lowest == nullptr) {
            entry.difference = entry.difference_standard_error = std::nan("");
            continue;
        }
        const std::vector<double>& weights = entry.validation.fold_weights;
        entry.difference = own->loss - lowest->loss;
        double squares = 0;
        for (std::size_t s = 0; s < weights.size(); ++s) {
            squares += weights[s] > 0
                           ? weights[s] * std::pow(own->fold_losses[s] - lowest->fold_losses[s] - entry.difference, 2)
                           : 0;
        }
        entry.difference_standard_error = std::sqrt(squares / std::accumulate(weights.begin(), weights.end(), 0.0) /
                                                    (entry.validation.plan.folds - 1));
    }
}

} // namespace

Comparison Model::compare(const std::vector<Model>& models, const Table& table, const CrossValidationPlan& plan,
                          const Settings& settings) {
    if (models.empty()) {
        throw Error("there are no models to compare");
    }
    const auto in_some = [&](const auto& holds) {
        return std::ranges::any_of(models, [&](const Model& model) { return holds(*model.parsed_); });
    };
    std::vector<std::pair<CrossValidationPlan, Settings>> runs;
    for (const Model& model : models) {
        // What no model has is kept, and so is reported.
        const auto is_of_others = [&](const std::string& name) {
            return !has_constant(*model.parsed_, name) &&
                   in_some([&](const Parsed& other) { return has_constant(other, name); });
        };
        auto& [own_plan, own] = runs.emplace_back(plan, settings);
        std::erase_if(own_plan.grid, [&](const CrossValidationPlan::Axis& axis) { return is_of_others(axis.name); });
        std::erase_if(own.constants, [&](const auto& constant) { return is_of_others(constant.first); });
        if (!takes_free_columns(*model.parsed_) && in_some(takes_free_columns)) {
            own.columns.features.clear();
        }
        if (rows_and_response(*model.parsed_, table, own) !=
            rows_and_response(*models[0].parsed_, table, runs[0].second)) {
            data::fail_in(model.name(), 0,
                          fmt::format("it has another response or other rows than {}, so their folds would differ",
                                      models[0].name()),
                          "give --response, or remove the rows that only one of them drops");
        }
    }
    if (plan.metric == "loss" &&
        in_some([&](const Parsed& other) { return api::loss_text(other) != api::loss_text(*models[0].parsed_); })) {
        api::notes_of(settings)("warning: the models write different losses, and each is scored by its own. Give "
                                "--metric to put them on one scale");
    }
    Comparison comparison;
    for (std::size_t m = 0; m < models.size(); ++m) {
        comparison.models.push_back({models[m].cross_validate(table, runs[m].first, runs[m].second)});
    }
    set_differences(comparison);
    return comparison;
}

} // namespace dcmc
