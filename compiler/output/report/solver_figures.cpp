// The figures of a fit that need no data: its coefficients, the course of the solve, and where the starts ended.

#include "compiler/output/report/coefficients.hpp"
#include "compiler/output/report/figures.hpp"
#include "compiler/output/report/svg.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <iterator>
#include <numeric>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace dcmc::report {
namespace {

using Numbers = std::vector<double>;

/// As many bars as have room for their names.
constexpr std::size_t most_bars = 20;
/// A longer series is thinned, because the plot has fewer pixels than this across.
constexpr std::size_t most_series_points = 1000;
/// From this many points, large dots would overlap.
constexpr std::size_t crowded_series = 100;

Numbers counting(std::size_t count) {
    Numbers places(count);
    std::iota(places.begin(), places.end(), 1.0);
    return places;
}

std::string coefficient_figure(const Fit& fit) {
    const Coefficients all = coefficients_of(fit);
    std::vector<std::string> names;
    Numbers values;
    for (const std::size_t k : places_of_largest(all.values, most_bars)) {
        names.insert(names.begin(), all.names[k]);
        values.insert(values.begin(), all.values[k]);
    }
    values.push_back(0);
    Plot plot(Axis::around("value", values), Axis::of_names("", names));
    for (std::size_t k = 0; k < names.size(); ++k) {
        plot.box(0, static_cast<double>(k) - 0.35, values[k], static_cast<double>(k) + 0.35,
                 series_colour(values[k] < 0 ? 1 : 0));
    }
    plot.segment(0, -0.5, 0, static_cast<double>(names.size()), "#333");
    return plot.figure("Coefficients",
                       fmt::format("{}{} of {} are exactly 0.",
                                   names.size() < all.names.size() ? fmt::format("The {} largest. ", most_bars) : "",
                                   std::ranges::count(all.values, 0.0), all.values.size()));
}

std::string series_figure(const Numbers& values, Axis x, Axis y, std::string_view title, std::string_view caption) {
    const Numbers places = counting(values.size());
    Plot plot(std::move(x), std::move(y));
    Numbers xs;
    Numbers ys;
    for (std::size_t k = 0; k < values.size(); k += values.size() / most_series_points + 1) {
        xs.push_back(places[k]);
        ys.push_back(values[k]);
        plot.dot(places[k], values[k], series_colour(0), values.size() < crowded_series ? 2.5 : 1, 1);
    }
    plot.line(xs, ys, series_colour(0), 1);
    return values.size() < 2 ? "" : plot.figure(title, caption);
}

} // namespace

std::string solver_figures(const Fit& fit) {
    Numbers objectives;
    Numbers residuals;
    Numbers ends;
    for (const runtime::Step& step : fit.result.history) {
        objectives.push_back(step.objective);
        residuals.insert(residuals.end(), step.newton_residuals.begin(), step.newton_residuals.end());
    }
    std::ranges::transform(fit.result.starts, std::back_inserter(ends), &runtime::StartSummary::objective);
    std::ranges::sort(ends);
    const auto steps = [](const std::string& title, const Numbers& values) {
        return Axis::around(title, counting(values.size()));
    };
    return coefficient_figure(fit) +
           series_figure(objectives, steps("MM step", objectives), Axis::around("objective", objectives),
                         "Objective over MM steps", "For the start that gave the answer.") +
           series_figure(residuals, steps("Newton iterate", residuals),
                         Axis::around("norm of the gradient", residuals, true), "Newton residuals",
                         "Each new subproblem or multiplier update raises the residual again.") +
           series_figure(ends, steps("rank", ends), Axis::around("objective", ends), "Where the starts ended",
                         "A start that fell behind is shown where it was dropped.");
}

} // namespace dcmc::report
