#include "compiler/output/json.hpp"

#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/files.hpp"
#include "grammar/decoding.hpp"
#include "grammar/text.hpp"
#include "runtime/support/interval.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/core.h>
#include <map>
#include <optional>

namespace dcmc::output {
namespace {

/// The files nest less than half as deep. Copying a value recurses, so its depth must be bounded.
constexpr int max_json_depth = 20;
/// The library's messages quote the offending text, which may be of any length.
constexpr std::size_t json_cause_width = 200;

/// A pass of its own, because with a callback the library's time is quadratic in the length of a list of objects.
bool is_nested_too_deep(std::string_view text) {
    int depth = 0;
    bool is_in_string = false;
    for (std::size_t at = 0; at < text.size() && depth >= 0 && depth <= max_json_depth; ++at) {
        const char c = text[at];
        if (is_in_string) {
            is_in_string = c != '"';
            at += c == '\\' ? 1 : 0;
        } else {
            is_in_string = c == '"';
            depth += c == '[' || c == '{' ? 1 : 0;
            depth -= c == ']' || c == '}' ? 1 : 0;
        }
    }
    return depth > max_json_depth;
}

} // namespace

std::string cause_of(const Json::exception& error) {
    const std::string_view what = error.what();
    return grammar::printable(what.substr(what.find(']') + 2), json_cause_width);
}

Json parse_json(std::string_view text, const std::string& name) {
    if (text.size() > max_file_bytes) {
        data::fail_in(name, 0, fmt::format("the file is larger than {} MiB, the limit", max_file_bytes >> 20U));
    }
    if (is_nested_too_deep(text)) {
        data::fail_in(name, 0, fmt::format("the JSON is nested more than {} deep, the limit", max_json_depth));
    }
    try {
        return Json::parse(text);
    } catch (const Json::exception& error) {
        data::fail_in(name, 0, fmt::format("this is not valid JSON: {}", cause_of(error)));
    }
}

std::string dump(const Json& json) {
    return json.dump(1, ' ', false, Json::error_handler_t::replace) + "\n";
}

Json json_of(const std::vector<Index>& shape, std::span<const double> values) {
    Json array = Json::array();
    for (const double value : values) {
        array.push_back(std::isinf(value) ? Json(value > 0 ? "inf" : "-inf") : Json(value));
    }
    for (std::size_t axis = shape.size(); axis > 1; --axis) {
        Json rows = Json::array();
        for (std::size_t k = 0; k < array.size(); ++k) {
            if (k % shape[axis - 1] == 0) {
                rows.push_back(Json::array());
            }
            rows.back().push_back(std::move(array[k]));
        }
        array = std::move(rows);
    }
    return shape.empty() ? std::move(array[0]) : std::move(array);
}

Array array_from(const Json& json, const std::string& name, bool allows_null) {
    constexpr std::size_t most_axes = 3;
    const auto require = [&](bool holds) {
        if (!holds) {
            throw Error(fmt::format("'{}' must be a number, a list of numbers, or a list of equally long rows",
                                    grammar::printable(name)));
        }
    };
    Array array;
    std::vector<const Json*> entries{&json};
    while (!entries.empty() && entries[0]->is_array()) {
        array.shape.push_back(std::ssize(*entries[0]));
        std::vector<const Json*> inner;
        for (const Json* row : entries) {
            require(row->is_array() && std::ssize(*row) == array.shape.back() && !row->empty() &&
                    array.shape.size() <= most_axes);
            std::ranges::transform(*row, std::back_inserter(inner), [](const Json& entry) { return &entry; });
        }
        entries = std::move(inner);
    }
    for (const Json* entry : entries) {
        if (allows_null && entry->is_null()) {
            array.values.push_back(std::nan(""));
            continue;
        }
        require(entry->is_number() || *entry == "inf" || *entry == "-inf");
        array.values.push_back(entry->is_number() ? entry->get<double>()
                                                  : (*entry == "inf" ? 1 : -1) * runtime::infinity);
    }
    return array;
}

Json json_of(const Point& point) {
    Json json = Json::object();
    for (const auto& [name, array] : point) {
        json[name] = json_of(array.shape, array.values);
    }
    return json;
}

Point point_from(const Json& json) {
    Point point;
    for (const auto& [name, value] : json.get_ref<const Json::object_t&>()) {
        point[name] = array_from(value, name);
    }
    return point;
}

double number_or(const Json& json, double if_null) {
    return json.is_null() ? if_null : json.get<double>();
}

Json json_of(const Settings& settings) {
    const runtime::Options& solver = settings.solver;
    const ColumnChoice& columns = settings.columns;
    Json json{{"set", settings.constants},
              {"method", name_of(solver.method)},
              {"starts", solver.starts},
              {"seed", solver.seed},
              {"tol", solver.tolerance},
              {"max_iterations", solver.max_iterations},
              {"time_limit", solver.time_limit},
              {"epsilon", solver.epsilon},
              {"proximal", solver.proximal_weight},
              {"max_choices", solver.max_choices},
              {"init", json_of(settings.init)},
              {"response", columns.response},
              {"features", columns.features},
              {"ignore", columns.ignore},
              {"categorical", columns.categorical},
              {"missing", columns.drop_missing ? "drop" : "error"}};
    if (!columns.groups.empty()) {
        json["groups"] = columns.groups;
    }
    if (const auto& [method, level, resamples] = settings.intervals; !method.empty()) {
        json.update({{"intervals", method}, {"level", level}, {"resamples", resamples}});
    }
    return json;
}

Settings settings_from(const Json& json) {
    Settings settings{json.at("set").get<std::map<std::string, std::string>>(),
                      {json.at("response"), json.at("features"), json.at("ignore"), json.at("categorical"),
                       json.at("missing") == "drop"}};
    settings.solver = {.method = method_named(json.at("method").get<std::string>()),
                       .starts = json.at("starts"),
                       .seed = json.at("seed"),
                       .tolerance = json.at("tol"),
                       .max_iterations = json.at("max_iterations"),
                       .time_limit = number_or(json.at("time_limit"), runtime::infinity),
                       .epsilon = json.at("epsilon"),
                       .proximal_weight = json.at("proximal"),
                       .max_choices = json.at("max_choices")};
    settings.init = point_from(json.at("init"));
    settings.columns.groups = json.value("groups", "");
    if (json.contains("intervals")) {
        settings.intervals = {json["intervals"], json.at("level"), json.at("resamples")};
    }
    return settings;
}

} // namespace dcmc::output

namespace dcmc {

Point read_point(const std::string& path) {
    const std::string name = data::display_name(path);
    const output::Json json = output::parse_json(
        grammar::decode(data::read_file(path, output::max_file_bytes), std::nullopt, name).text, name);
    if (!json.contains("params") || !json["params"].is_object()) {
        data::fail_in(name, 0, "a point needs an object named \"params\"",
                      R"(write it as {"params": {"w": [1, 2], "b": 0}})");
    }
    try {
        return output::point_from(json["params"]);
    } catch (const Error& error) {
        data::fail_in(name, 0, error.what());
    }
}

} // namespace dcmc
