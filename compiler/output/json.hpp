// The parts that the JSON files share: arrays, points and settings. Only their readers and writers include this.
// docs/fit-file.md describes the formats.

#pragma once

#include "compiler/api/dcmc.hpp"

#include <nlohmann/json.hpp>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace dcmc::output {

using Index = std::ptrdiff_t;
using Json = nlohmann::ordered_json;

inline constexpr int format_version = 1;
/// A standardized column takes 250 bytes, so this is twice a fit with the most parameters. A larger file is likely to
/// be data, given by mistake.
inline constexpr std::size_t max_file_bytes = std::size_t{1} << 31U;

Json parse_json(std::string_view text, const std::string& name);
/// The library's message, without the "[json.exception.name.id] " that starts it.
std::string cause_of(const Json::exception& error);
std::string dump(const Json& json);

/// JSON has no infinity: it is written as null, and in an array as a string.
double number_or(const Json& json, double if_null);
Json json_of(const std::vector<Index>& shape, std::span<const double> values);
/// With `allows_null`, a null is NaN.
Array array_from(const Json& json, const std::string& name, bool allows_null = false);

Json json_of(const Point& point);
Point point_from(const Json& json);

Json json_of(const Settings& settings);
Settings settings_from(const Json& json);

} // namespace dcmc::output
