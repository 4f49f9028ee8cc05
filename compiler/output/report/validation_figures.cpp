// The figures of a cross-validation: the held-out loss over the grid, and the path of the coefficients along the
// penalty. Cells are numbered with the last axis of the grid changing fastest.

#include "compiler/output/report/coefficients.hpp"
#include "compiler/output/report/figures.hpp"
#include "compiler/output/report/svg.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/core.h>
#include <iterator>
#include <string>
#include <utility>
#include <vector>

namespace dcmc::report {
namespace {

using Numbers = std::vector<double>;

/// The largest heat map whose cells have room for their numbers.
constexpr std::size_t most_labelled_columns = 8;
constexpr std::size_t most_labelled_rows = 16;
/// Below this place on the colour ramp, white text reads better than black.
constexpr double darkest_for_black_text = 0.55;
/// The paths with a colour and a name, as many as the palette has hues; and those drawn at all, to keep the page small.
constexpr std::size_t most_named_paths = 6;
constexpr std::size_t most_drawn_paths = 200;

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
    Plot plot(Axis::of_names(name, values), Axis::around("held-out " + validation.plan.heading(), ends));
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

/// The loss over the first two axes, at its lowest over the others.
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
        if (grid[0].values.size() <= most_labelled_columns && grid[1].values.size() <= most_labelled_rows) {
            plot.label(x, y, std::isnan(goodness) ? "failed" : fmt::format("{:.3g}", lowest[k]),
                       goodness < darkest_for_black_text ? "#fff" : "#000");
        }
    }
    return plot.figure("Held-out " + validation.plan.heading(),
                       run > 1 ? "Yellow is lowest. Each cell is the best over the other axes." : "Yellow is lowest.");
}

/// Fits all rows in each of the cells, from the last to the first, each from the fit before.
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
    const std::vector<std::size_t> named = places_of_largest(sizes, most_named_paths);
    for (const std::size_t j : places_of_largest(sizes, most_drawn_paths)) {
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

std::string comparison_figure(const Comparison& comparison) {
    std::vector<std::string> names;
    std::vector<Numbers> losses;
    Numbers all;
    for (const Comparison::Entry& entry : comparison.models) {
        if (const CrossValidation& own = entry.validation; own.best) {
            names.push_back(own.model_name.substr(own.model_name.rfind('/') + 1));
            std::ranges::copy(losses.emplace_back(own.cells[*own.best].fold_losses), std::back_inserter(all));
        }
    }
    if (losses.empty()) {
        return "";
    }
    Plot plot(Axis::around("held-out " + comparison.models[0].validation.plan.heading(), all),
              Axis::of_names("", names));
    for (std::size_t m = 0; m < losses.size(); ++m) {
        const auto place = static_cast<double>(m);
        for (std::size_t s = 0; s < losses[m].size(); ++s) {
            if (m > 0) {
                plot.segment(losses[m - 1][s], place - 1, losses[m][s], place, "#bbb");
            }
            plot.dot(losses[m][s], place, series_colour(m), 4, 0.8);
        }
    }
    return plot.figure("The models, fold by fold", "A line joins the scores on one fold.");
}

} // namespace dcmc::report
