// The parts that the JSON files share. Only their readers and writers include this.

#pragma once

#include "compiler/api/instance.hpp"

#include <nlohmann/json.hpp>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace dcmc::api {

using Json = nlohmann::ordered_json;

inline constexpr int format_version = 1;
inline constexpr std::size_t max_file_bytes = std::size_t{1} << 28U;

Json parse_json(std::string_view text, const std::string& name);
std::string dump(const Json& json);

/// JSON has no infinity: it is written as null, and in an array as a string.
double number_or(const Json& json, double if_null);
Json json_of(const std::vector<Index>& shape, std::span<const double> values);
Array array_from(const Json& json, const std::string& name);

Json json_of(const Point& point);
Point point_from(const Json& json);

Json json_of(const Settings& settings);
Settings settings_from(const Json& json);

} // namespace dcmc::api
