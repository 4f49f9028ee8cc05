// Parses one axis of a grid, NAME=VALUES. The values are separated by commas, and each is a constant expression or a
// range:
//
//   a..b     the whole numbers from a to b
//   a..b:n   a (b / a)^(k / (n - 1)) for k = 0 to n - 1, to six digits

#include "compiler/api/instance.hpp"
#include "compiler/data/read/errors.hpp"
#include "grammar/text.hpp"

#include <cmath>
#include <fmt/core.h>
#include <string>
#include <string_view>
#include <vector>

namespace dcmc {
namespace {

/// Each value costs a fit for every fold, so a longer range is almost surely a slip.
constexpr double most_range_values = 10'000;

std::vector<std::string> split_outside_brackets(std::string_view text) {
    std::vector<std::string> parts(1);
    int depth = 0;
    for (const char c : text) {
        depth += (c == '[' || c == '(' ? 1 : 0) - (c == ']' || c == ')' ? 1 : 0);
        if (c == ',' && depth == 0) {
            parts.emplace_back();
        } else {
            parts.back() += c;
        }
    }
    return parts;
}

void add_range(const std::string& flag, const std::string& range, std::vector<std::string>& values) {
    const auto scalar = [&](const std::string& text) {
        const compiler::Node value = compiler::evaluate_constant({flag, text});
        return value.shape.rank == 0 && std::isfinite(value.numbers[0]) ? value.numbers[0] : std::nan("");
    };
    const std::size_t dots = range.find("..");
    const std::size_t colon = range.find(':', dots);
    const double first = scalar(range.substr(0, dots));
    const double last = scalar(range.substr(dots + 2, colon - dots - 2));
    const bool is_logarithmic = colon != std::string::npos;
    const double count = is_logarithmic ? scalar(range.substr(colon + 1)) : last - first + 1;
    if (count != std::floor(count) || count > most_range_values ||
        !(is_logarithmic ? count >= 2 && first > 0 && last > 0 : count >= 1 && first == std::floor(first))) {
        data::fail_in(
            flag, 0,
            fmt::format("'{}' is not a range of up to {} values", grammar::printable(range), most_range_values),
            "write 1..4 for whole numbers, or 0.001..1:10 for ten positive values evenly spaced in the log");
    }
    for (int k = 0; k < static_cast<int>(count); ++k) {
        values.push_back(is_logarithmic ? fmt::format("{:.6g}", first * std::pow(last / first, k / (count - 1)))
                                        : fmt::format("{}", first + k));
    }
}

} // namespace

CrossValidationPlan::Axis CrossValidationPlan::parse_axis(const std::string& text) {
    const std::size_t equals = text.find('=');
    if (equals == std::string::npos) {
        data::fail_in("--grid", 0, fmt::format("'{}' is not NAME=VALUES", grammar::printable(text)),
                      "write it as k=1,2,3");
    }
    Axis axis{std::string(grammar::trimmed(std::string_view(text).substr(0, equals)))};
    for (const std::string& part : split_outside_brackets(std::string_view(text).substr(equals + 1))) {
        if (part.find("..") != std::string::npos && part.find('[') == std::string::npos) {
            add_range("--grid " + axis.name, part, axis.values);
        } else {
            compiler::evaluate_constant({"--grid " + axis.name, part});
            axis.values.emplace_back(grammar::trimmed(part));
        }
    }
    return axis;
}

} // namespace dcmc
