// Writes and reads a fit. docs/fit-file.md describes the format. A file may have been edited, so reading checks its
// parts against each other and against its model before anything uses them.

#include "compiler/api/outputs.hpp"
#include "compiler/api/prediction.hpp"
#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/files.hpp"
#include "compiler/output/json.hpp"
#include "grammar/text.hpp"
#include "runtime/support/interval.hpp"

#include <algorithm>
#include <array>
#include <fmt/core.h>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace dcmc::output {
namespace {

using output::json_of;

constexpr std::array role_names{"features", "response", "data", "weights"};
constexpr std::array coding_names{"plain", "standardized", "sign", "class"};

template <typename Enum, typename Names> Enum named(const Names& names, const Json& json) {
    const auto found = std::ranges::find(names, json.get<std::string>());
    if (found == names.end()) {
        throw Error(fmt::format("it has the unknown word {}", grammar::printable(json.dump())));
    }
    return static_cast<Enum>(found - names.begin());
}

/// Only what is known and not the default, so that a file without these fields is written back as it was.
Json json_of(const CellFormat& format) {
    Json json = Json::object();
    if (format.decimal) {
        json["decimal"] = std::string(1, *format.decimal);
    }
    if (!format.thousands) {
        json["thousands"] = false;
    }
    if (format.missing_words) {
        json["missing_values"] = *format.missing_words;
    }
    return json;
}

CellFormat cell_format_from(const Json& json) {
    constexpr std::array marks{".", ","};
    CellFormat format{.thousands = json.value("thousands", true)};
    if (json.contains("decimal")) {
        format.decimal = *marks.at(named<std::size_t>(marks, json["decimal"]));
    }
    if (json.contains("missing_values")) {
        format.missing_words = json["missing_values"].get<std::vector<std::string>>();
    }
    return format;
}

/// An object copies its members whenever it grows, and they may be lists of millions.
Json object_with_room(std::size_t members) {
    Json json = Json::object();
    json.get_ref<Json::object_t&>().reserve(members);
    return json;
}

Json json_of(const ColumnEncoding& column) {
    constexpr std::size_t usual_members = 4;
    Json json = object_with_room(usual_members);
    json["name"] = column.name;
    json["position"] = column.position + 1;
    if (!column.levels.empty()) {
        json["levels"] = column.levels;
    }
    if (!column.means.empty()) {
        json["means"] = column.means;
        json["deviations"] = column.deviations;
    }
    if (!column.unit.empty()) {
        json["unit"] = column.unit;
    }
    if (column.is_spelled) {
        json["spelled"] = true;
    }
    if (column.is_date) {
        json["dates"] = true;
    }
    return json;
}

Json json_of(const Encoding& encoding) {
    Json variables = Json::array();
    for (const VariableEncoding& variable : encoding.variables) {
        variables.push_back({{"name", variable.name},
                             {"role", role_names.at(static_cast<std::size_t>(variable.role))},
                             {"coding", coding_names.at(static_cast<std::size_t>(variable.coding))},
                             {"columns", Json::array()}});
        Json& columns = variables.back()["columns"];
        for (const ColumnEncoding& column : variable.columns) {
            columns.push_back(json_of(column));
        }
    }
    Json json{{"count", encoding.table_columns}, {"header", encoding.had_header}};
    json.update(json_of(encoding.format));
    json["variables"] = std::move(variables);
    return json;
}

bool is_consistent(const ColumnEncoding& column, const VariableEncoding& variable, Index table_columns) {
    const std::size_t levels = column.levels.size();
    const std::size_t width = levels == 0 ? 1 : levels - 1;
    const std::size_t moments = variable.coding == VariableEncoding::Coding::Standardized ? width : 0;
    const bool is_in_table = column.position >= 0 && column.position < table_columns;
    const bool has_its_moments =
        column.means.size() == moments && column.deviations.size() == moments &&
        std::ranges::all_of(column.deviations, [](double deviation) { return deviation >= 0; });
    const bool has_its_labels = !variable.is_label() || levels == 2 ||
                                (levels > (variable.role == VariableEncoding::Role::Data ? 0 : 2) &&
                                 variable.coding == VariableEncoding::Coding::Class);
    return is_in_table && has_its_moments && has_its_labels;
}

void check_encoding(const VariableEncoding& variable, Index table_columns) {
    const Index width = variable.width();
    const bool may_be_vector = variable.role == VariableEncoding::Role::Response && !variable.is_label();
    const bool has_its_width = width > 0 && (variable.role == VariableEncoding::Role::Features ||
                                             (width == std::ssize(variable.columns) && (width == 1 || may_be_vector)));
    if (!has_its_width || !std::ranges::all_of(variable.columns, [&](const ColumnEncoding& column) {
            return is_consistent(column, variable, table_columns);
        })) {
        throw Error(fmt::format("the encoding of '{}' is inconsistent", grammar::printable(variable.name)));
    }
}

Encoding encoding_from(const Json& json) {
    Encoding encoding{{}, json.at("count").get<int>(), json.at("header"), cell_format_from(json)};
    for (const Json& entry : json.at("variables")) {
        VariableEncoding variable{entry.at("name"), named<VariableEncoding::Role>(role_names, entry.at("role")),
                                  named<VariableEncoding::Coding>(coding_names, entry.at("coding"))};
        variable.columns.reserve(entry.at("columns").size());
        for (const Json& column : entry.at("columns")) {
            variable.columns.push_back({column.at("name"), Index{column.at("position").get<int>()} - 1,
                                        column.value("levels", std::vector<std::string>()),
                                        column.value("means", std::vector<double>()),
                                        column.value("deviations", std::vector<double>()), column.value("unit", ""),
                                        column.value("spelled", false), column.value("dates", false)});
        }
        check_encoding(variable, encoding.table_columns);
        encoding.variables.push_back(std::move(variable));
    }
    return encoding;
}

/// One member of each estimate, in the shape of its value. Empty members are left out.
Json json_of(const std::vector<Estimate>& estimates, std::vector<double> Estimate::*member) {
    Json json = Json::object();
    for (const Estimate& estimate : estimates) {
        if (!(estimate.*member).empty()) {
            json[estimate.name] = json_of(estimate.value.shape, estimate.*member);
        }
    }
    return json;
}

Estimate estimate_from(const Json& json, const std::string& name) {
    Estimate estimate{name, array_from(json.at("params").at(name), name)};
    const auto optional_part = [&](const Json& parent, const char* key) {
        return parent.contains(key) ? array_from(parent.at(key).at(name), name) : Array{estimate.value.shape};
    };
    const Array original = optional_part(json, "params_original_scale");
    const Array direction = optional_part(json.at("stationarity"), "direction");
    bool sound = original.shape == estimate.value.shape && direction.shape == estimate.value.shape;
    for (std::size_t axis = 0; axis < estimate.value.shape.size() && json.at("labels").contains(name); ++axis) {
        std::vector<std::string>& labels = estimate.labels_of(axis);
        labels = json.at("labels").at(name).at(axis).get<std::vector<std::string>>();
        sound = sound && (labels.empty() || std::ssize(labels) == estimate.value.shape[axis]);
    }
    if (!sound) {
        throw Error(fmt::format("the shapes given for '{}' differ", grammar::printable(name)));
    }
    estimate.original_scale = original.values;
    estimate.direction = direction.values;
    return estimate;
}

/// Labels are copies of the names in the encoding, so a difference means that one of them is damaged.
void check_labels(const Estimate& estimate, const Encoding& encoding) {
    for (std::size_t axis = 0; axis < estimate.value.shape.size(); ++axis) {
        const std::vector<std::string>& labels = estimate.labels_of(axis);
        const auto gives_labels = [&](const VariableEncoding& variable) {
            return labels == api::axis_labels(variable);
        };
        if (!labels.empty() && std::ranges::none_of(encoding.variables, gives_labels)) {
            throw Error(
                fmt::format("the labels of '{}' are not those of the columns", grammar::printable(estimate.name)));
        }
    }
}

runtime::Result result_from(const Json& json) {
    std::array<std::string_view, static_cast<std::size_t>(Status::NearlyStationary) + 1> statuses;
    std::ranges::generate(statuses, [k = 0]() mutable { return name_of(static_cast<Status>(k++)); });
    const Json& test = json.at("stationarity");
    const Json& iterations = json.at("iterations");
    runtime::Result result{
        named<Status>(statuses, json.at("status")), {}, number_or(json.at("objective"), runtime::infinity)};
    result.certificate = {test.at("tested"),
                          number_or(test.at("residual"), runtime::infinity),
                          test.at("tolerance"),
                          test.at("ties"),
                          test.at("open_ties"),
                          test.at("choices_checked"),
                          number_or(test.at("violation"), runtime::infinity),
                          test.at("violated"),
                          {},
                          test.contains("decrease") ? number_or(test["decrease"], runtime::infinity) : 0,
                          test.value("conflicts", std::vector<std::string>()),
                          test.value("edge", "")};
    if (json.contains("sample")) {
        result.sample_rows = json["sample"].at("rows");
        result.starts_at_best_in_sample = json["sample"].at("starts_at_best");
    }
    result.recedes = json.at("recedes");
    result.iterations = {iterations.at("mm"), iterations.at("newton"), iterations.at("search")};
    result.starts_at_best = json.at("starts_at_best");
    for (const Json& start : json.at("starts")) {
        result.starts.push_back({number_or(start.at("objective"), runtime::infinity), start.at("finished")});
    }
    for (const Json& step : json.at("history")) {
        result.history.push_back(
            {number_or(step.at("objective"), runtime::infinity), number_or(step.at("surrogate"), runtime::infinity)});
        for (const Json& residual : step.at("newton_residuals")) {
            result.history.back().newton_residuals.push_back(number_or(residual, runtime::infinity));
        }
    }
    return result;
}

Json json_of_certificate(const runtime::Certificate& test, const std::vector<Estimate>& params) {
    Json json{{"tested", test.tested},       {"residual", test.residual},   {"tolerance", test.tolerance},
              {"ties", test.ties},           {"open_ties", test.open_ties}, {"choices_checked", test.choices_checked},
              {"violation", test.violation}, {"violated", test.violated}};
    if (Json direction = json_of(params, &Estimate::direction); !direction.empty()) {
        json.update({{"direction", direction}, {"decrease", test.decrease}});
    }
    if (!test.conflicts.empty()) {
        json["conflicts"] = test.conflicts;
    }
    if (!test.edge.empty()) {
        json["edge"] = test.edge;
    }
    return json;
}

Json json_of(const Intervals& intervals) {
    Json json{{"method", intervals.method},
              {"reason", intervals.reason},
              {"level", intervals.level},
              {"resamples", intervals.resamples},
              {"failed_resamples", intervals.failed_resamples},
              {"standard_error", json_of(intervals.standard_error)},
              {"lower", json_of(intervals.lower)},
              {"upper", json_of(intervals.upper)},
              {"warnings", intervals.warnings}};
    if (!intervals.band.empty()) {
        json["band"] = intervals.band;
    }
    return json;
}

Intervals intervals_from(const Json& json, const Fit& fit) {
    const auto part = [&](const char* key) {
        Point point;
        for (const auto* list : {&fit.params, &fit.outputs}) {
            for (const Estimate& estimate : *list) {
                point[estimate.name] = array_from(json.at(key).at(estimate.name), estimate.name, true);
                if (point[estimate.name].shape != estimate.value.shape) {
                    throw Error(fmt::format("the intervals of '{}' have another shape", estimate.name));
                }
            }
        }
        return point;
    };
    return {json.at("method"),
            json.at("reason"),
            json.at("level"),
            json.at("resamples"),
            json.at("failed_resamples"),
            part("standard_error"),
            part("lower"),
            part("upper"),
            json.at("warnings"),
            json.value("band", std::vector<std::array<double, 3>>())};
}

void read_regions(const Json& json, Fit& fit) {
    fit.region_columns = json.at("columns").get<std::vector<std::string>>();
    for (const Json& piece : json.at("pieces")) {
        fit.regions.push_back({piece.at("rows"), piece.at("intercept"), piece.at("slopes")});
        if (fit.regions.back().slopes.size() != fit.region_columns.size()) {
            throw Error("a region lacks a slope for each column");
        }
    }
}

/// What a fit has only for some models, or if it is asked for.
void add_answers(const Fit& fit, Json& json) {
    for (const Estimate& output : fit.outputs) {
        json["outputs"][output.name] = json_of(output.value.shape, output.value.values);
    }
    if (fit.intervals) {
        json["intervals"] = json_of(*fit.intervals);
    }
    if (!fit.regions.empty()) {
        json["regions"]["columns"] = fit.region_columns;
    }
    for (const auto& [rows, intercept, slopes] : fit.regions) {
        json["regions"]["pieces"].push_back({{"rows", rows}, {"intercept", intercept}, {"slopes", slopes}});
    }
}

Fit fit_from(const Json& json) {
    if (json["format_version"] != format_version) {
        throw Error("its format_version is not one that dcmc has written");
    }
    Fit fit{json.at("model").at("name"),
            json.at("model").at("text"),
            json.at("data"),
            settings_from(json.at("options")),
            point_from(json.at("constants")),
            encoding_from(json.at("columns")),
            {},
            json.at("rows"),
            json.at("dropped_rows"),
            result_from(json),
            json.at("seconds")};
    for (const auto& [parameter, value] : json.at("params").get_ref<const Json::object_t&>()) {
        fit.params.push_back(estimate_from(json, parameter));
        check_labels(fit.params.back(), fit.encoding);
    }
    const api::Predictor predictor(fit);
    fit.result.parameters = predictor.parameters;
    fit.outputs = api::outputs_at(predictor.model, predictor.parameters);
    if (json.contains("intervals")) {
        fit.intervals = intervals_from(json["intervals"], fit);
    }
    if (json.contains("regions")) {
        read_regions(json["regions"], fit);
    }
    return fit;
}

} // namespace
} // namespace dcmc::output

namespace dcmc {

std::string Fit::to_json() const {
    using namespace output;
    constexpr std::size_t most_members = 28;
    Json json = object_with_room(most_members);
    json.update({{"format_version", format_version},
                 {"dcmc_version", version()},
                 {"status", name_of(result.status)},
                 {"objective", result.objective},
                 {"rows", rows},
                 {"dropped_rows", dropped_rows},
                 {"params", Json::object()}});
    Json labels = Json::object();
    for (const Estimate& estimate : params) {
        json["params"][estimate.name] = json_of(estimate.value.shape, estimate.value.values);
        for (std::size_t axis = 0; axis < estimate.value.shape.size(); ++axis) {
            labels[estimate.name].push_back(estimate.labels_of(axis));
        }
    }
    if (Json original = json_of(params, &Estimate::original_scale); !original.empty()) {
        json["params_original_scale"] = std::move(original);
    }
    add_answers(*this, json);
    json["stationarity"] = json_of_certificate(result.certificate, params);
    json.update(
        {{"recedes", result.recedes},
         {"iterations",
          {{"mm", result.iterations.mm}, {"newton", result.iterations.newton}, {"search", result.iterations.search}}},
         {"seconds", seconds},
         {"model", {{"name", model_name}, {"text", model_text}}},
         {"data", data_name},
         {"constants", json_of(constants)},
         {"options", json_of(settings)}});
    json["columns"] = json_of(encoding);
    json["labels"] = std::move(labels);
    json.update({{"starts_at_best", result.starts_at_best}, {"starts", Json::array()}, {"history", Json::array()}});
    if (result.sample_rows > 0) {
        json["sample"] = {{"rows", result.sample_rows}, {"starts_at_best", result.starts_at_best_in_sample}};
    }
    for (const runtime::StartSummary& start : result.starts) {
        json["starts"].push_back({{"objective", start.objective}, {"finished", start.finished}});
    }
    for (const runtime::Step& step : result.history) {
        json["history"].push_back({{"objective", step.objective},
                                   {"surrogate", step.surrogate},
                                   {"newton_residuals", step.newton_residuals}});
    }
    return dump(json);
}

Fit Fit::from_json(std::string_view text, const std::string& name) {
    using namespace output;
    const Json json = parse_json(text, name);
    if (!json.contains("format_version") || json.contains("results") || json.contains("models")) {
        data::fail_in(name, 0, "this is not a fit file",
                      "write one with 'dcmc solve --out FILE' or 'dcmc cv --refit FILE'");
    }
    if (json["format_version"].is_number() && json["format_version"] > format_version) {
        data::fail_in(name, 0,
                      fmt::format("the fit has format_version {}, and this dcmc reads up to {}",
                                  json["format_version"].dump(), format_version),
                      "use a newer dcmc");
    }
    try {
        return fit_from(json);
    } catch (const Json::exception& error) {
        data::fail_in(name, 0, fmt::format("the fit file is damaged: {}", cause_of(error)));
    } catch (const Error& error) {
        data::fail_in(name, 0, fmt::format("the fit file is damaged: {}", error.what()));
    }
}

void Fit::save(const std::string& path) const {
    data::write_file(path, to_json());
}

Fit Fit::load(const std::string& path) {
    return from_json(data::read_file(path, output::max_file_bytes), data::display_name(path));
}

} // namespace dcmc
