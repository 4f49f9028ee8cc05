#include "compiler/elaboration/prelude.hpp"

#include "compiler/lowering/primitives.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace dcmc::compiler {
namespace {

constexpr std::string_view prelude_text = R"(
def quantile(r, tau) = max(tau * r, (tau - 1) * r)
def hinge(u) = relu(1 - u)
def softmax(v) = exp(v - logsumexp(v))

# As a min its majorant is flat on the rows that it gives up, which is tighter than hinge less hinge.
def truncated_hinge(u, s) = min(hinge(u), 1 - s)

# Each is concave in |v|, with a slope that falls from lambda to 0. The min changes no value. But the search softens it,
# which widens the penalty at first, so that coefficients on its level part still feel it.
def scad(v, lambda, a = 3.7) = sum(levelled(min(abs(v), a * lambda), lambda, (a - 1) * lambda) / (a - 1))
def mcp(v, lambda, gamma = 3) = sum(levelled(min(abs(v), gamma * lambda), 0, gamma * lambda) / gamma)

def capped_l1(v, lambda, cap) = sum(lambda * min(abs(v), cap))
def log_penalty(v, lambda, eps, cap = inf) = sum(lambda * log(1 + min(abs(v), cap) / eps))

# u / (a + u) = 1 - a / (a + u), which shows that it is concave.
def transformed_l1(v, lambda, a = 1, cap = inf) = sum(lambda * (a + 1) * (1 - a / (a + min(abs(v), cap))))
)";

bool is_weight(double value) {
    return value >= 0 && std::isfinite(value);
}

bool is_cap(double value) {
    return value >= 0;
}

template <int Bound> bool exceeds(double value) {
    return value > Bound && std::isfinite(value);
}

constexpr auto requirements = std::to_array<Requirement>({
    {"quantile", "tau", "0 <= tau <= 1", [](double tau) { return tau >= 0 && tau <= 1; }},
    {"truncated_hinge", "s", "s <= 1", [](double s) { return s <= 1; }},
    {"scad", "lambda", "a finite lambda >= 0", is_weight},
    {"scad", "a", "a finite a > 2", exceeds<2>},
    {"mcp", "lambda", "a finite lambda >= 0", is_weight},
    {"mcp", "gamma", "a finite gamma > 1", exceeds<1>},
    {"capped_l1", "lambda", "a finite lambda >= 0", is_weight},
    {"capped_l1", "cap", "cap >= 0", is_cap},
    {"log_penalty", "lambda", "a finite lambda >= 0", is_weight},
    {"log_penalty", "eps", "a finite eps > 0", exceeds<0>},
    {"log_penalty", "cap", "cap >= 0", is_cap},
    {"transformed_l1", "lambda", "a finite lambda >= 0", is_weight},
    {"transformed_l1", "a", "a finite a > 0", exceeds<0>},
    {"transformed_l1", "cap", "cap >= 0", is_cap},
});

} // namespace

const grammar::Syntax& prelude() {
    static const grammar::Syntax syntax = grammar::parse_model({"prelude", std::string(prelude_text)});
    return syntax;
}

const std::map<std::string, std::vector<std::string>>& array_functions() {
    static const std::map<std::string, std::vector<std::string>> all{
        {"concat", {"v"}},           {"cumsum", {"v"}}, {"diff", {"v", "order"}},
        {"margin", {"scores", "y"}}, {"mean", {"u"}},   {"transpose", {"A"}}};
    return all;
}

const std::map<std::string, double>& named_constants() {
    static const std::map<std::string, double> all{{"inf", runtime::infinity}, {"pi", std::numbers::pi}};
    return all;
}

std::vector<std::string> builtin_functions() {
    std::vector<std::string> names;
    for (const Primitive& primitive : primitives()) {
        names.insert(names.end(), primitive.is_internal || primitive.name.size() == 1 ? 0 : 1, primitive.name);
    }
    for (const grammar::Statement& definition : prelude()) {
        names.push_back(definition.items[0].name.text);
    }
    for (const auto& [name, parameters] : array_functions()) {
        names.push_back(name);
    }
    std::ranges::sort(names);
    return names;
}

std::span<const Requirement> prelude_requirements() {
    return requirements;
}

} // namespace dcmc::compiler
