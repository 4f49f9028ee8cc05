// The figures that set a fit beside its data: residuals, classes, the use of each piece, and the fitted curve or
// surface.

#include "compiler/api/prediction.hpp"
#include "compiler/lowering/lowering.hpp"
#include "compiler/output/report/figures.hpp"
#include "compiler/output/report/svg.hpp"
#include "runtime/atoms/kink.hpp"
#include "runtime/circuit/raw_evaluation.hpp"

#include <cmath>
#include <fmt/core.h>
#include <numeric>

namespace dcmc::report {
namespace {

using api::Index;
using Numbers = std::vector<double>;
using Role = VariableEncoding::Role;

/// More dots would only cover each other, and swell the page.
constexpr Index most_dots = 1200;
/// So many rows give a piece's share to within the 1% that is printed.
constexpr Index most_counted_rows = 20'000;
/// The points along an axis at which psi is drawn: about one for every two pixels.
constexpr Index grid_size = 200;
/// The bars that fit in one figure, and the pieces that can be told apart in one bar.
constexpr std::size_t most_maxima = 16;
constexpr std::size_t most_pieces = 32;
/// A smaller share of a bar is narrower than its label.
constexpr double least_labelled_share = 0.13;
/// At the page's width, finer bins and larger tables cannot be read, and a longer legend covers the plot.
constexpr double histogram_bins = 40;
constexpr Index most_tabulated_classes = 30;
constexpr std::size_t most_legend_entries = 8;
/// Neighbouring cells of one shade are drawn as one box, so few shades keep the page small.
constexpr double surface_shades = 24;

/// Up to `count` of the rows, evenly spread.
data::Rows thinned(const data::Rows& rows, Index count) {
    data::Rows some(std::min(count, std::ssize(rows)));
    for (Index k = 0; k < std::ssize(some); ++k) {
        some[k] = rows[k * std::ssize(rows) / std::ssize(some)];
    }
    return some;
}

class DataFigures {
public:
    DataFigures(const Fit& fit, const Table& table)
        : fit_(fit), table_(table), predictor_(fit), response_(fit.encoding.find(Role::Response)) {
        if (predictor_.model.psi == runtime::none) {
            return;
        }
        rows_ = data::weighted_rows(fit.encoding, table, data::complete_rows(fit.encoding.variables, table, true));
        data_ = data::encode(fit.encoding, table, rows_);
        psi_ = api::evaluate_node(predictor_.model, data_, predictor_.model.psi, predictor_.parameters);
        if (response_ != nullptr) {
            y_ = *data_.columns[data::layout_of(fit.encoding)[response_ - fit.encoding.variables.data()].first].dense;
        }
        dots_.resize(rows_.size());
        std::iota(dots_.begin(), dots_.end(), 0);
        dots_ = thinned(dots_, most_dots);
    }

    [[nodiscard]] std::string all() const {
        if (y_.empty() || (!is_classifier() && psi_.size() > 1)) {
            return psi_.empty() ? "" : piece_figure();
        }
        return shape_figure() + (is_classifier() ? margin_figure() + confusion_figure() : residual_figures()) +
               piece_figure();
    }

private:
    [[nodiscard]] bool is_classifier() const { return api::predicted_label(fit_.encoding, psi_, 0).has_value(); }
    [[nodiscard]] Index class_of(Index row) const {
        return static_cast<Index>(psi_.size() == 1 ? (y_[row] + 1) / 2 : y_[row] - 1);
    }
    [[nodiscard]] std::string dots_note() const {
        return dots_.size() < rows_.size() ? fmt::format("{} of {} rows are drawn.", dots_.size(), rows_.size()) : "";
    }

    /// For each of the first maxima in psi, the piece that is largest in each row. `names` gets the text of each.
    [[nodiscard]] std::vector<std::vector<Index>> active_pieces(const compiler::Dataset& rows,
                                                                std::vector<std::string>* names = nullptr) const {
        std::vector<std::vector<Index>> maxima;
        const compiler::Model& model = predictor_.model;
        std::vector<int> kinks;
        runtime::Term term = compiler::lower_rows(model, rows, model.psi, &kinks)[0];
        auto next_kink = kinks.begin();
        for (const runtime::Gate& gate : runtime::Circuit(term.circuit)) {
            const int node = gate.kink() != nullptr && next_kink != kinks.end() ? *next_kink++ : model.psi;
            if (gate.kink() == nullptr || !gate.kink()->is_largest_argument() || maxima.size() == most_maxima ||
                gate.arguments.size() > most_pieces) {
                continue;
            }
            if (names != nullptr) { // An entry of an array has the text of them all.
                const auto earlier = std::count(kinks.begin(), next_kink, node);
                const bool is_one_of_many = std::ranges::count(kinks, node) > 1;
                names->push_back(model.source.excerpt(model.graph[node].span) +
                                 (is_one_of_many ? fmt::format(" [{}]", earlier) : ""));
            }
            Numbers top(rows.rows, -runtime::infinity);
            std::vector<Index>& active = maxima.emplace_back(rows.rows);
            for (Index k = 0; k < std::ssize(gate.arguments); ++k) {
                term.circuit.push_back(runtime::sum_gate(term.circuit, 0, {{1, gate.arguments[k]}}));
                const Numbers values = runtime::evaluate_rows(term, predictor_.parameters);
                term.circuit.pop_back();
                for (Index row = 0; row < rows.rows; ++row) {
                    active[row] = values[row] > top[row] ? k : active[row];
                    top[row] = std::max(top[row], values[row]);
                }
            }
        }
        return maxima;
    }

    [[nodiscard]] std::string piece_figure() const {
        std::vector<std::string> names;
        const std::vector<std::vector<Index>> maxima =
            active_pieces(data::encode(fit_.encoding, table_, thinned(rows_, most_counted_rows)), &names);
        std::ranges::reverse(names);
        Plot plot({"share of the rows"}, Axis::of_names("", names));
        for (std::size_t m = 0; m < maxima.size(); ++m) {
            const auto place = static_cast<double>(maxima.size() - 1 - m);
            double done = 0;
            for (Index k = 0; k <= std::ranges::max(maxima[m]); ++k) {
                const double share =
                    static_cast<double>(std::ranges::count(maxima[m], k)) / static_cast<double>(maxima[m].size());
                plot.box(done, place - 0.35, done + share, place + 0.35, series_colour(k));
                plot.label(done + share / 2, place,
                           share > least_labelled_share ? fmt::format("{}: {:.0f}%", k + 1, 100 * share) : "", "#fff");
                done += share;
            }
        }
        return maxima.empty() ? ""
                              : plot.figure("The rows that each piece serves",
                                            "A bar for each max, min, relu or abs in psi, with its pieces in order.");
    }

    [[nodiscard]] std::string residual_figures() const {
        Numbers residuals(y_.size());
        std::ranges::transform(y_, psi_[0], residuals.begin(), std::minus());
        const Axis fitted = Axis::around("psi", psi_[0]);
        Plot against(fitted, Axis::around(response_->columns[0].name, y_));
        Plot left_over(fitted, Axis::around("response less psi", residuals));
        const auto [low, high] = std::ranges::minmax(y_);
        against.segment(std::max(low, fitted.low), std::max(low, fitted.low), std::min(high, fitted.high),
                        std::min(high, fitted.high), "#888");
        left_over.segment(fitted.low, 0, fitted.high, 0, "#888");
        for (const Index row : dots_) {
            against.dot(psi_[0][row], y_[row], series_colour(0));
            left_over.dot(psi_[0][row], residuals[row], series_colour(0));
        }
        return against.figure("Observed against fitted", dots_note()) + left_over.figure("Residuals", dots_note());
    }

    [[nodiscard]] std::string margin_figure() const {
        Numbers margins{0};
        for (Index row = 0; row < data_.rows; ++row) {
            double rival = -runtime::infinity;
            for (Index k = 0; k < std::ssize(psi_); ++k) {
                rival = k == class_of(row) ? rival : std::max(rival, psi_[k][row]);
            }
            margins.push_back(psi_.size() == 1 ? y_[row] * psi_[0][row] : psi_[class_of(row)][row] - rival);
        }
        const Axis axis = Axis::around("margin", margins);
        const double width = (axis.high - axis.low) / histogram_bins;
        std::map<double, double> bins;
        double tallest = 0;
        for (const double margin : std::span(margins).subspan(1)) {
            tallest = std::max(tallest, ++bins[std::floor(margin / width)]);
        }
        Plot plot(axis, {"rows", 0, 1.05 * tallest});
        for (const auto& [bin, count] : bins) {
            plot.box(bin * width, 0, (bin + 0.92) * width, count, series_colour(bin < 0 ? 1 : 0));
        }
        return plot.figure("Margins", "A row with a negative margin is misclassified.");
    }

    [[nodiscard]] std::string confusion_figure() const {
        const std::vector<std::string>& labels = response_->columns[0].levels;
        const Index shown = std::min<Index>(std::ssize(labels), most_tabulated_classes);
        std::map<std::pair<Index, Index>, Index> counts;
        for (Index row = 0; row < data_.rows; ++row) {
            ++counts[{class_of(row), api::predicted_label(fit_.encoding, psi_, row).value_or(0)}];
        }
        output::TextRows cells{{"observed \\ predicted"}};
        for (Index a = 0; a < shown; ++a) {
            cells[0].push_back(labels[a]);
            cells.push_back({labels[a]});
            for (Index b = 0; b < shown; ++b) {
                cells.back().push_back(std::to_string(counts[{a, b}]));
            }
        }
        return "<figure><h3>Confusion table</h3>" + html_table(cells, true) + "</figure>\n";
    }

    /// psi, or the predicted class, and the region, on a grid over the one or two input columns.
    struct Surface {
        std::vector<Axis> axes;
        std::vector<Numbers> inputs;
        Numbers heights;
        std::vector<Index> regions;

        [[nodiscard]] double at(int axis, double step) const {
            return std::lerp(axes[axis].low, axes[axis].high, step / grid_size);
        }

        /// Marching squares: among each four neighbouring cells, joins the middles of the sides that change region.
        [[nodiscard]] std::vector<std::array<double, 4>> borders() const {
            std::vector<std::array<double, 4>> ends;
            for (int row = 1; row < grid_size; ++row) {
                for (int column = 1; column < grid_size; ++column) {
                    const Index cell = row * grid_size + column;
                    const std::array around{cell, cell - 1, cell - 1 - grid_size, cell - grid_size};
                    constexpr std::array<std::array<double, 2>, 4> middles{{{0, 0.5}, {-0.5, 0}, {0, -0.5}, {0.5, 0}}};
                    std::vector<std::array<double, 2>> crossings;
                    for (std::size_t side = 0; side < 4; ++side) {
                        if (regions[around[side]] != regions[around[(side + 1) % 4]]) {
                            crossings.push_back({at(0, column + middles[side][0]), at(1, row + middles[side][1])});
                        }
                    }
                    for (std::size_t k = 1; k < crossings.size(); ++k) {
                        ends.push_back({crossings[k - 1][0], crossings[k - 1][1], crossings[k][0], crossings[k][1]});
                    }
                }
            }
            return ends;
        }
    };

    [[nodiscard]] Surface surface() const {
        Surface s;
        Encoding encoding = fit_.encoding;
        std::vector<bool> needed;
        for (VariableEncoding& variable : encoding.variables) {
            needed.push_back(variable.role == Role::Features || variable.role == Role::Data);
            for (ColumnEncoding& column :
                 std::span(variable.columns).first(needed.back() ? variable.columns.size() : 0)) {
                if (!column.levels.empty() || s.axes.size() == 2) {
                    return {};
                }
                Numbers& values = s.inputs.emplace_back();
                std::ranges::transform(rows_, std::back_inserter(values),
                                       [&](Index row) { return table_.columns[column.position].number(row); });
                if (std::exchange(column.is_date, false)) {
                    values = data::days_in(table_, column.position, rows_);
                    column.name += ", in days since 1970";
                }
                const auto [low, high] = std::ranges::minmax(values);
                s.axes.push_back(low < high ? Axis{column.name, low, high} : Axis::around(column.name, values));
                column.position = std::ssize(s.axes) - 1;
            }
        }
        if (s.axes.empty() || fit_.encoding.find(Role::Weights) != nullptr) {
            return {};
        }
        data::Rows cells(s.axes.size() == 1 ? grid_size : grid_size * grid_size);
        std::iota(cells.begin(), cells.end(), 0);
        Table grid;
        for (int axis = 0; axis < std::ssize(s.axes); ++axis) {
            Numbers values;
            for (const Index cell : cells) {
                const Index step = axis == 0 ? cell % grid_size : cell / grid_size;
                values.push_back(s.at(axis, static_cast<double>(step) + 0.5));
            }
            grid.add(s.axes[axis].title, values);
        }
        const compiler::Dataset points = data::encode(encoding, grid, cells, {needed});
        const std::vector<Numbers> psi =
            api::evaluate_node(predictor_.model, points, predictor_.model.psi, predictor_.parameters);
        const std::vector<std::vector<Index>> maxima = active_pieces(points);
        std::map<std::vector<Index>, Index> regions;
        for (const Index cell : cells) {
            std::vector<Index> pattern;
            std::ranges::transform(maxima, std::back_inserter(pattern),
                                   [&](const auto& active) { return active[cell]; });
            s.regions.push_back(regions.try_emplace(pattern, regions.size()).first->second);
            const std::optional<Index> label =
                s.axes.size() == 2 ? api::predicted_label(encoding, psi, cell) : std::nullopt;
            s.heights.push_back(label ? static_cast<double>(*label) : psi[0][cell]);
        }
        return s;
    }

    [[nodiscard]] std::string shape_figure() const {
        try {
            const Surface s = surface();
            if (s.axes.size() == 1 && psi_.size() == 1) {
                return curve_figure(s);
            }
            return s.axes.size() == 2 ? surface_figure(s) : "";
        } catch (const Error&) { // psi need not be defined between the rows.
            return "";
        }
    }

    [[nodiscard]] std::string curve_figure(const Surface& s) const {
        Numbers all = s.heights;
        all.insert(all.end(), y_.begin(), y_.end());
        const auto band = fit_.intervals ? fit_.intervals->band : decltype(Intervals::band)();
        Plot plot(Axis::around(s.axes[0].title, s.inputs[0]), Axis::around(response_->columns[0].name, all));
        for (std::size_t k = 1; k < band.size(); ++k) {
            plot.box(band[k - 1][0], (band[k - 1][1] + band[k][1]) / 2, band[k][0], (band[k - 1][2] + band[k][2]) / 2,
                     "#cfe0ee");
        }
        for (const Index row : dots_) {
            plot.dot(s.inputs[0][row], y_[row], "#777");
        }
        for (int k = 1; k < grid_size; ++k) {
            plot.segment(s.at(0, k - 0.5), s.heights[k - 1], s.at(0, k + 0.5), s.heights[k],
                         series_colour(s.regions[k]), 3);
        }
        return plot.figure("The fitted curve",
                           fmt::format("Each region has its own colour. {}{}",
                                       band.empty() ? "" : "The band is the interval of psi at each point. ",
                                       dots_note()));
    }

    [[nodiscard]] std::string surface_figure(const Surface& s) const {
        const bool by_class = is_classifier();
        const Axis heights = Axis::around("", s.heights);
        const auto colour = [&](double height) {
            return by_class ? fmt::format("{}40", series_colour(static_cast<std::size_t>(height)))
                            : ramp_colour(std::round(surface_shades * heights.share(height)) / surface_shades);
        };
        Plot plot(s.axes[0], s.axes[1]);
        for (int row = 0; row < grid_size; ++row) {
            for (int first = 0, end = 1; first < grid_size; ++end) {
                const std::string fill = colour(s.heights[row * grid_size + first]);
                if (end == grid_size || colour(s.heights[row * grid_size + end]) != fill) {
                    plot.box(s.at(0, first), s.at(1, row), s.at(0, end), s.at(1, row + 1), fill);
                    first = end;
                }
            }
        }
        plot.segments(s.borders(), "#fff", 1.6);
        for (const Index row : dots_) {
            plot.dot(s.inputs[0][row], s.inputs[1][row], by_class ? series_colour(class_of(row)) : "#000",
                     by_class ? 2.2 : 1.3, by_class ? 0.9 : 0.45);
        }
        for (std::size_t k = 0; by_class && k < std::min(response_->columns[0].levels.size(), most_legend_entries);
             ++k) {
            plot.legend(response_->columns[0].levels[k], series_colour(k));
        }
        const auto [low, high] = std::ranges::minmax(s.heights);
        return by_class
                   ? plot.figure("The predicted classes", dots_note())
                   : plot.figure(
                         "The fitted surface",
                         fmt::format("psi runs from {:.3g} (blue) to {:.3g} (yellow). White lines part the regions. {}",
                                     low, high, dots_note()));
    }

    const Fit& fit_;
    const Table& table_;
    api::Predictor predictor_;
    const VariableEncoding* response_;
    data::Rows rows_;
    compiler::Dataset data_;
    std::vector<Numbers> psi_;
    Numbers y_;
    /// The rows of `data_` that are drawn.
    data::Rows dots_;
};

} // namespace

std::string data_figures(const Fit& fit, const Table& table) {
    return DataFigures(fit, table).all();
}

} // namespace dcmc::report
