#include "compiler/output/report/figures.hpp"
#include "compiler/output/report/svg.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/core.h>
#include <functional>
#include <iterator>
#include <numeric>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace dcmc::report {
namespace {

using Numbers = std::vector<double>;

Numbers counting(std::size_t count) {
    Numbers places(count);
    std::iota(places.begin(), places.end(), 1.0);
    return places;
}

std::string entry_name(const Estimate& estimate, std::size_t entry) {
    const std::size_t width = estimate.value.shape.empty() ? 1 : estimate.value.shape.back();
    const auto index = [&](std::size_t axis, std::size_t k) {
        return estimate.labels[axis].empty() ? std::to_string(k + 1) : estimate.labels[axis][k];
    };
    if (estimate.value.shape.size() == 2) {
        return fmt::format("{}[{}, {}]", estimate.name, index(0, entry / width), index(1, entry % width));
    }
    return estimate.value.shape.empty() ? estimate.name : fmt::format("{}[{}]", estimate.name, index(0, entry));
}

struct Coefficients {
    std::vector<std::string> names;
    Numbers values;
};

/// Those of features if there are any: intercepts are on another scale.
Coefficients coefficients_of(const Fit& fit) {
    const auto is_labelled = [](const Estimate& e) {
        return !e.value.shape.empty() && !e.labels[e.value.shape.size() - 1].empty();
    };
    Coefficients all;
    for (const Estimate& estimate : fit.params) {
        for (std::size_t k = 0; k < estimate.value.values.size() &&
                                (is_labelled(estimate) || std::ranges::none_of(fit.params, is_labelled));
             ++k) {
            all.names.push_back(entry_name(estimate, k));
            all.values.push_back(estimate.value.values[k]);
        }
    }
    return all;
}

/// The places of the `count` values that are largest in size, in their order.
std::vector<std::size_t> largest(const Numbers& values, std::size_t count) {
    std::vector<std::size_t> places(values.size());
    std::iota(places.begin(), places.end(), 0);
    std::ranges::stable_sort(places, std::greater(), [&](std::size_t k) { return std::abs(values[k]); });
    places.resize(std::min(places.size(), count));
    std::ranges::sort(places);
    return places;
}

std::string coefficient_figure(const Fit& fit) {
    const Coefficients all = coefficients_of(fit);
    std::vector<std::string> names;
    Numbers values;
    for (const std::size_t k : largest(all.values, 20)) {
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
    return plot.figure("Coefficients", fmt::format("{}{} of {} are exactly 0.",
                                                   names.size() < all.names.size() ? "The 20 largest. " : "",
                                                   std::ranges::count(all.values, 0.0), all.values.size()));
}

std::string series_figure(const Numbers& values, Axis x, Axis y, std::string_view title, std::string_view caption) {
    const Numbers places = counting(values.size());
    Plot plot(std::move(x), std::move(y));
    Numbers xs;
    Numbers ys;
    for (std::size_t k = 0; k < values.size(); k += values.size() / 1000 + 1) {
        xs.push_back(places[k]);
        ys.push_back(values[k]);
        plot.dot(places[k], values[k], series_colour(0), values.size() < 100 ? 2.5 : 1, 1);
    }
    plot.line(xs, ys, series_colour(0), 1);
    return values.size() < 2 ? "" : plot.figure(title, caption);
}

/// The losses along one axis of the grid, through the best cell.
std::string curve_figure(const CrossValidation& validation, std::size_t axis, const std::vector<std::size_t>& cells) {
    Numbers ends;
    Numbers losses;
    Numbers places;
    for (const std::size_t c : cells) {
        const CrossValidation::Cell& cell = validation.cells[c];
        ends.insert(ends.end(), {cell.loss - cell.standard_error, cell.loss + cell.standard_error});
        places.push_back(static_cast<double>(losses.size()));
        losses.push_back(cell.loss);
    }
    const auto& [name, values] = validation.plan.grid[axis];
    Plot plot(Axis::of_names(name, values), Axis::around("held-out " + validation.plan.metric, ends));
    plot.line(places, losses, series_colour(0));
    for (std::size_t k = 0; k < cells.size(); ++k) {
        plot.segment(places[k], ends[2 * k], places[k], ends[2 * k + 1], "#888");
        const std::size_t mark = cells[k] == validation.one_standard_error ? 2 : 0;
        plot.dot(places[k], losses[k], series_colour(cells[k] == validation.best ? 1 : mark), 4, 1);
    }
    plot.legend("best", series_colour(1));
    plot.legend("simplest within one s.e.", series_colour(2));
    return plot.figure("Held-out error along " + name, "Bars are one standard error.");
}

std::string heat_map(const CrossValidation& validation) {
    const auto& grid = validation.plan.grid;
    const std::size_t run = validation.cells.size() / grid[0].values.size() / grid[1].values.size();
    Numbers lowest(validation.cells.size() / run, std::nan(""));
    for (std::size_t c = 0; c < validation.cells.size(); ++c) {
        lowest[c / run] = std::fmin(lowest[c / run], validation.cells[c].loss);
    }
    const Axis colours = Axis::around("", lowest);
    Plot plot(Axis::of_names(grid[0].name, grid[0].values), Axis::of_names(grid[1].name, grid[1].values));
    for (std::size_t k = 0; k < lowest.size(); ++k) {
        const auto [column, row] = std::pair{k / grid[1].values.size(), k % grid[1].values.size()};
        const auto [x, y] = std::pair{static_cast<double>(column), static_cast<double>(row)};
        const double goodness = 1 - colours.share(lowest[k]);
        plot.box(x - 0.5, y - 0.5, x + 0.5, y + 0.5, std::isnan(goodness) ? "#ddd" : ramp_colour(goodness));
        if (grid[0].values.size() <= 8 && grid[1].values.size() <= 16) {
            plot.label(x, y, std::isnan(goodness) ? "failed" : fmt::format("{:.3g}", lowest[k]),
                       goodness < 0.55 ? "#fff" : "#000");
        }
    }
    return plot.figure("Held-out " + validation.plan.metric,
                       run > 1 ? "Yellow is lowest. Each cell is the best over the other axes." : "Yellow is lowest.");
}

std::string path_figure(const CrossValidation& validation, const Table& table, std::size_t axis,
                        const std::vector<std::size_t>& cells) {
    const Model model(validation.model_text, validation.model_name);
    std::vector<Coefficients> fits;
    Numbers places;
    Numbers all;
    Numbers sizes;
    Point previous;
    for (std::size_t k = cells.size(); k-- > 0;) {
        if (!validation.cells[cells[k]].failure.empty()) {
            continue;
        }
        Settings settings = validation.settings_of(cells[k]);
        settings.init = previous;
        const Fit fit = model.solve(&table, settings);
        previous = fit.point();
        const Numbers& values = fits.emplace_back(coefficients_of(fit)).values;
        places.push_back(static_cast<double>(k));
        all.insert(all.end(), values.begin(), values.end());
        sizes.resize(values.size());
        std::ranges::transform(values, sizes, sizes.begin(),
                               [](double value, double size) { return size + std::abs(value); });
    }
    Plot plot(Axis::of_names(validation.plan.grid[axis].name, validation.plan.grid[axis].values),
              Axis::around("coefficient", all));
    const std::vector<std::size_t> named = largest(sizes, 6);
    for (const std::size_t j : largest(sizes, 200)) {
        Numbers path;
        std::ranges::transform(fits, std::back_inserter(path), [&](const Coefficients& fit) { return fit.values[j]; });
        const auto rank = static_cast<std::size_t>(std::ranges::find(named, j) - named.begin());
        plot.line(places, path, rank < named.size() ? series_colour(rank) : "#aaa", rank < named.size() ? 1.8 : 0.8);
        if (rank < named.size()) {
            plot.legend(fits[0].names[j], series_colour(rank));
        }
    }
    return plot.figure("Coefficient path", "Fitted on all rows.");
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

std::string validation_figures(const CrossValidation& validation, const Table& table) {
    const auto& grid = validation.plan.grid;
    if (!validation.best) {
        return "";
    }
    std::string figures = grid.size() >= 2 ? heat_map(validation) : "";
    std::size_t stride = validation.cells.size();
    for (std::size_t axis = 0; axis < grid.size(); ++axis) {
        const std::size_t count = grid[axis].values.size();
        stride /= count;
        std::vector<std::size_t> cells(count);
        for (std::size_t k = 0; k < count; ++k) {
            cells[k] = *validation.best - *validation.best / stride % count * stride + k * stride;
        }
        figures += count > 1 ? curve_figure(validation, axis, cells) : "";
        figures += axis == validation.penalty_axis ? path_figure(validation, table, axis, cells) : "";
    }
    return figures;
}

} // namespace dcmc::report
