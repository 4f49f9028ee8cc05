// A line for each file in runtime/atoms/functions/. The atoms' tests check it against its formula, and random
// expressions use it as shown.

#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <string_view>
#include <vector>

namespace dcmc::tests {

struct FunctionCase {
    std::string_view name;
    /// A call on any expressions {0} and {1}, which stays inside the domain and far from overflow.
    std::string_view use;
    double (*formula)(const std::vector<double>& u);
    int arity = 1;
    double exponent = 0;
};

// clang-format off
inline constexpr FunctionCase function_cases[]{ // NOLINT(modernize-avoid-c-arrays): its length is that of the list
    {"atan", "atan({0})", [](auto& u) { return std::atan2(u[0], 1); }},
    {"cos", "cos({0})", [](auto& u) { return std::sin(u[0] + std::numbers::pi / 2); }},
    {"erf", "erf({0})", [](auto& u) { return 1 - std::erfc(u[0]); }},
    {"exp", "exp({0} / 9)", [](auto& u) { return std::exp(u[0]); }},
    {"expm1", "expm1({0} / 9)", [](auto& u) { return std::exp(u[0]) - 1; }},
    {"lgamma", "lgamma(0.5 + abs({0}))", [](auto& u) { return std::log(std::tgamma(u[0])); }},
    {"log1p", "log1p(abs({0}))", [](auto& u) { return std::log(1 + u[0]); }},
    {"normal_cdf", "(normal_cdf({0}) + log(normal_cdf({1})))", [](auto& u) { return (1 + std::erf(u[0] / std::numbers::sqrt2)) / 2; }},
    {"sigmoid", "sigmoid({0})", [](auto& u) { return 1 / (1 + std::exp(-u[0])); }},
    {"sin", "sin({0})", [](auto& u) { return std::cos(u[0] - std::numbers::pi / 2); }},
    {"softplus", "softplus({0})", [](auto& u) { return std::log1p(std::exp(u[0])); }},
    {"sum_largest", "sum_largest([{0}, {1}, -{0}, 0], 2)", [](auto& u) { return u[0] + u[1] + u[2] - std::ranges::min(u); }, 3, 2},
    {"tan", "tan(tanh({0}))", [](auto& u) { return std::sin(u[0]) / std::cos(u[0]); }},
    {"tanh", "tanh({0})", [](auto& u) { return std::tanh(u[0]); }},
};
// clang-format on

} // namespace dcmc::tests
