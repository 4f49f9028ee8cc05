#include "compiler/output/summary.hpp"

#include "compiler/api/outputs.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/core.h>
#include <fmt/format.h>
#include <functional>
#include <iterator>
#include <numeric>
#include <span>
#include <vector>

namespace dcmc::output {
namespace {

using output::count_of;
using output::TextRows;
using Values = std::function<const std::vector<double>&(const Estimate&)>;

/// A summary is for a terminal: a block stays near one screen high and 120 characters wide. --out has the rest.
constexpr std::size_t most_rows = 60;
constexpr std::size_t most_columns = 32;
constexpr std::size_t columns_side_by_side = 8;
constexpr std::size_t heading_width = 16;
constexpr std::size_t row_label_width = 32;
constexpr std::size_t failure_width = 120;
/// A longer block is likely to be sparse, and its zeros would hide the rest.
constexpr std::size_t most_rows_with_zeros = most_rows / 2;

/// A start whose objective is within this share of the best probably lies in the same basin.
constexpr double near_best_share = 0.01;

std::string number(double value) {
    return fmt::format("{:.6g}", value);
}

/// Parameters whose last axes run over the same things, with that axis down the page.
struct Block {
    std::vector<std::string> labels;
    std::vector<std::string> headings;
    std::vector<std::span<const double>> columns;

    void add(const Estimate& estimate, std::span<const double> values) {
        for (std::size_t row = 0; row < values.size() / labels.size(); ++row) {
            std::vector<std::string> indices = estimate.indices_of(row * labels.size());
            indices.pop_back();
            std::ranges::for_each(indices,
                                  [](std::string& index) { index = grammar::printable(index, heading_width); });
            headings.push_back(indices.empty() ? estimate.name
                                               : fmt::format("{}[{}]", estimate.name, fmt::join(indices, ", ")));
            columns.push_back(values.subspan(row * labels.size(), labels.size()));
        }
    }

    /// A long block leaves out its rows of zeros.
    [[nodiscard]] std::string text() const {
        std::vector<std::size_t> shown;
        for (std::size_t row = 0; row < labels.size(); ++row) {
            if (labels.size() <= most_rows_with_zeros ||
                std::ranges::any_of(columns, [&](auto column) { return column[row] != 0; })) {
                shown.push_back(row);
            }
        }
        const std::size_t zeros = labels.size() - shown.size();
        const bool is_cut = shown.size() > most_rows || columns.size() > most_columns;
        shown.resize(std::min(shown.size(), most_rows));
        std::string text;
        for (std::size_t first = 0; first < std::min(columns.size(), most_columns); first += columns_side_by_side) {
            TextRows rows{{""}};
            for (const std::size_t row : shown) {
                rows.push_back({grammar::printable(labels[row], row_label_width)});
            }
            for (std::size_t c = first; c < std::min(first + columns_side_by_side, columns.size()); ++c) {
                rows[0].push_back(headings[c]);
                for (std::size_t r = 0; r < shown.size(); ++r) {
                    rows[r + 1].push_back(number(columns[c][shown[r]]));
                }
            }
            text += "\n" + output::format_table(rows, 1);
        }
        text += zeros > 0 ? fmt::format("({} more {} exactly 0)\n", zeros, zeros == 1 ? "is" : "are") : "";
        return text + (is_cut ? "(this is cut short: --out writes them all)\n" : "");
    }
};

std::string parameter_tables(const std::vector<Estimate>& estimates, const Values& values_of) {
    std::vector<Block> blocks;
    TextRows scalars;
    for (const Estimate& estimate : estimates) {
        if (estimate.value.shape.empty()) {
            scalars.push_back({estimate.name, number(values_of(estimate)[0])});
            continue;
        }
        std::vector<std::string> labels = estimate.labels_of(estimate.value.shape.size() - 1);
        while (std::ssize(labels) < estimate.value.shape.back()) {
            labels.push_back(fmt::format("[{}]", labels.size() + 1));
        }
        const auto block = std::ranges::find(blocks, labels, &Block::labels);
        (block == blocks.end() ? blocks.emplace_back(Block{labels}) : *block).add(estimate, values_of(estimate));
    }
    std::string text;
    for (const Block& block : blocks) {
        text += block.text();
    }
    return scalars.empty() ? text : text + "\n" + output::format_table(scalars, 1);
}

/// The entries that the ray moves, each with its sign, as in "a down, w[2] up".
std::string runaway_parameters(const std::vector<Estimate>& estimates) {
    constexpr std::size_t most_named = 8;
    std::string text;
    std::size_t count = 0;
    for (const Estimate& estimate : estimates) {
        const auto& shape = estimate.value.shape;
        for (std::size_t k = 0; k < estimate.direction.size(); ++k) {
            if (estimate.direction[k] == 0 || ++count > most_named) {
                continue;
            }
            const std::string place =
                shape.empty() ? "" : fmt::format("[{}]", fmt::join(estimate.indices_of(k, false), ", "));
            text += fmt::format("{}{}{} {}", count > 1 ? ", " : "", estimate.name, place,
                                estimate.direction[k] > 0 ? "up" : "down");
        }
    }
    return text + (count > most_named ? fmt::format(", and {} more", count - most_named) : "");
}

} // namespace

std::string verdict_of(const Fit& fit) {
    switch (fit.result.status) {
    case Status::Optimal:
        return "the model is convex, and this point is its minimum";
    case Status::Stationary:
        return "no direction descends from this point, whichever tied pieces are chosen";
    case Status::WeaklyStationary:
        return "no choice of tied pieces that was tried descends, but there were too many to try them all";
    case Status::NearlyStationary:
        return "the residual was measured and is small, but the objective may still fall; --tol goes on";
    case Status::NotStationary:
        return fit.result.certificate.tested ? "a direction descends from this point"
                                             : "this point violates a constraint";
    case Status::LimitReached:
        return "stopped early, at the best point so far; --init goes on from it";
    case Status::Infeasible:
        return "no point meets all the constraints";
    case Status::Unbounded:
        return "the objective falls without limit";
    case Status::NoFeasiblePoint:
        return "no point was found that meets all the constraints, and it is not proved that there is none";
    case Status::NumericalFailure:
        break;
    }
    if (!fit.result.certificate.edge.empty()) {
        return "the point is on or beyond the edge of a domain, so nothing is claimed of it";
    }
    return fit.result.certificate.tested || std::isfinite(fit.result.objective)
               ? "rounding error or degenerate constraints kept the test from deciding, so nothing is claimed of this "
                 "point, the lowest found"
               : "the objective overflows or has no value here; try bounds or another start";
}

TextRows facts_of(const Fit& fit) {
    const runtime::Result& result = fit.result;
    const runtime::Certificate& test = result.certificate;
    TextRows rows{{"objective",
                   fmt::format("{:.9g}", result.objective) + (fit.rows > 0 ? " on " + count_of(fit.rows, "row") : "")}};
    if (test.tested && test.edge.empty()) {
        rows.push_back(
            {"certificate", fmt::format("residual {:.1e} against {:.1e}; {}, {} checked", test.residual, test.tolerance,
                                        count_of(test.ties, "tie"), count_of(test.choices_checked, "choice"))});
    }
    // A point that was tested, or that a ray leaves from, is feasible: its violation is rounding.
    if (test.violation > 0 && !test.tested && result.status != Status::Unbounded) {
        rows.push_back({"violation", fmt::format("{:.3g} in {}", test.violation, test.violated)});
    }
    if (!test.edge.empty()) {
        rows.push_back({"edge of", test.edge});
    }
    for (const std::string& label : test.conflicts) {
        rows.push_back({&label == test.conflicts.data() ? "in conflict" : "", label});
    }
    if (result.status == Status::Unbounded && !fit.params.empty() && !fit.params[0].direction.empty()) {
        rows.push_back({"running away", runaway_parameters(fit.params)});
    }
    if (result.sample_rows > 0) {
        rows.push_back(
            {"starts", fmt::format("{} of {} reached the best on a sample of {} rows, and one went on to all",
                                   result.starts_at_best_in_sample, result.starts.size(), result.sample_rows)});
    } else if (result.starts.size() > 1) {
        // A start that is dropped in the search has not converged, so it cannot be said to reach the objective.
        const auto close = std::ranges::count_if(result.starts, [&](const runtime::StartSummary& start) {
            return start.objective <= result.objective + near_best_share * std::abs(result.objective);
        });
        const auto more = close - result.starts_at_best;
        rows.push_back(
            {"starts",
             fmt::format("{} of {} reached it", result.starts_at_best, result.starts.size()) +
                 (more > 0 ? fmt::format(", and {} more came within {:g}%", more, 100 * near_best_share) : "")});
    }
    if (const std::optional<Intervals>& intervals = fit.intervals) {
        const std::string resamples =
            intervals->resamples > 0 ? fmt::format(" of {} resamples", intervals->resamples) : "";
        rows.push_back({"intervals", fmt::format("{}{}: {}", intervals->method, resamples, intervals->reason)});
    }
    const auto [mm, newton, search] = result.iterations;
    rows.push_back(
        {"work", fmt::format("{}{} MM and {} Newton steps in {:.3g} s",
                             search > 0 ? fmt::format("{} search, ", search) : "", mm, newton, fit.seconds)});
    return rows;
}

TextRows intervals_table(const Fit& fit, const Intervals& intervals) {
    const std::string level = fmt::format("{:g}%", 100 * intervals.level);
    TextRows rows{{"", "estimate", "std. error", level + " from", "to"}};
    const std::size_t outputs =
        std::accumulate(fit.outputs.begin(), fit.outputs.end(), std::size_t{0},
                        [](std::size_t sum, const Estimate& e) { return sum + e.value.values.size(); });
    for (const auto* list : {&fit.params, &fit.outputs}) {
        // Outputs were asked for by name, so the parameters give way to them.
        const std::size_t end = list == &fit.params ? most_rows - std::min(outputs, most_rows / 2) : most_rows;
        for (const Estimate& estimate : *list) {
            for (std::size_t k = 0; k < estimate.value.values.size() && rows.size() <= end; ++k) {
                rows.push_back({grammar::printable(api::entry_name(estimate, k), row_label_width),
                                number(estimate.value.values[k])});
                for (const Point* part : {&intervals.standard_error, &intervals.lower, &intervals.upper}) {
                    const double value = part->at(estimate.name).values[k];
                    rows.back().push_back(std::isnan(value) ? "-" : number(value));
                }
            }
        }
    }
    if (rows.size() > most_rows - std::min(outputs, most_rows / 2)) {
        rows.push_back({"(--table writes them all)", "", "", "", ""});
    }
    return rows;
}

TextRows regions_table(const Fit& fit) {
    const std::size_t shown = std::min(fit.region_columns.size(), columns_side_by_side);
    TextRows rows{{"region", "rows", "intercept"}};
    for (const std::string& name : std::span(fit.region_columns).first(shown)) {
        rows[0].push_back(grammar::printable(name, heading_width));
    }
    for (const Region& region : fit.regions) {
        rows.push_back({std::to_string(rows.size()), std::to_string(region.rows), number(region.intercept)});
        std::ranges::transform(std::span(region.slopes).first(shown), std::back_inserter(rows.back()), number);
    }
    if (shown < fit.region_columns.size()) {
        std::ranges::for_each(rows,
                              [&](auto& row) { row.push_back(&row == rows.data() ? "(--out has the rest)" : ""); });
    }
    return rows;
}

TextRows models_of(const Comparison& comparison) {
    const CrossValidationPlan& plan = comparison.models[0].validation.plan;
    TextRows rows{{"model", "best cell", plan.heading(), "std. error", "difference", "paired error"}};
    rows[0].insert(rows[0].end(), plan.is_nested ? 1 : 0, "nested");
    for (const auto& [validation, difference, error] : comparison.models) {
        std::vector<std::string>& row =
            rows.emplace_back(std::vector{grammar::printable(validation.model_name, failure_width)});
        if (validation.best) {
            const CrossValidation::Cell& best = validation.cells[*validation.best];
            row.emplace_back();
            for (std::size_t axis = 0; axis < best.values.size(); ++axis) {
                row.back() +=
                    fmt::format("{}{}={}", axis > 0 ? " " : "", validation.plan.grid[axis].name, best.values[axis]);
            }
            row.insert(row.end(), {number(best.loss), fmt::format("{:.3g}", best.standard_error),
                                   fmt::format("{:.3g}", difference), fmt::format("{:.3g}", error)});
        }
        if (validation.best && validation.nested) {
            row.push_back(validation.nested->failure.empty() ? number(validation.nested->loss) : "failed");
        }
        row.resize(rows[0].size(), "failed");
    }
    return rows;
}

std::string nested_line(const CrossValidation& validation) {
    if (!validation.nested) {
        return "";
    }
    const CrossValidation::Cell& nested = *validation.nested;
    return nested.failure.empty()
               ? fmt::format("With the cell chosen inside each training fold: {} {}, with a standard error of {:.3g}\n",
                             validation.plan.heading(), number(nested.loss), nested.standard_error)
               : fmt::format("The nested choice failed: {}\n", grammar::printable(nested.failure, failure_width));
}

TextRows cells_of(const CrossValidation& validation) {
    TextRows rows(1);
    std::ranges::transform(validation.plan.grid, std::back_inserter(rows[0]), &CrossValidationPlan::Axis::name);
    rows[0].insert(rows[0].end(), {validation.plan.heading(), "std. error", ""});
    for (std::size_t c = 0; c < validation.cells.size(); ++c) {
        const CrossValidation::Cell& cell = validation.cells[c];
        std::vector<std::string>& row = rows.emplace_back(cell.values);
        if (!cell.failure.empty()) {
            row.insert(row.end(), {"failed", "",
                                   grammar::printable(cell.failure.substr(0, cell.failure.find('\n')), failure_width)});
            continue;
        }
        std::string mark = c == validation.best ? "<- best" : "";
        if (c == validation.one_standard_error && validation.cells.size() > 1) {
            mark += mark.empty() ? "<- simplest within one standard error" : ", and simplest within one standard error";
        }
        row.insert(row.end(), {number(cell.loss), fmt::format("{:.3g}", cell.standard_error), mark});
    }
    return rows;
}

} // namespace dcmc::output

namespace dcmc {

std::string Fit::summary() const {
    std::string text = fmt::format("{}: {}\n", name_of(result.status), output::verdict_of(*this));
    text += output::format_table(output::facts_of(*this), 2);
    const auto values = [](const Estimate& e) -> const auto& {
        return e.value.values;
    };
    if (intervals) {
        text += "\n" + output::format_table(output::intervals_table(*this, *intervals), 1);
    } else {
        text += output::parameter_tables(params, values);
        text += outputs.empty() ? "" : "\nOutputs:\n" + output::parameter_tables(outputs, values);
    }
    if (!params.empty() && !params[0].original_scale.empty()) {
        text += "\nOn the scale of the original columns:\n";
        text += output::parameter_tables(
            params, [](const Estimate& e) -> const auto& { return e.original_scale; });
    }
    if (!regions.empty()) {
        text += "\npsi in each region, with slopes in the columns' own units:\n\n" +
                output::format_table(output::regions_table(*this), 1);
    }
    if (!params.empty() && !params[0].direction.empty()) {
        text +=
            result.status == Status::Unbounded
                ? "\nAny multiple of this step keeps the constraints, and the objective falls without limit along it:\n"
                : fmt::format("\nAdding this step lowers the objective by {:.3g}:\n", result.certificate.decrease);
        text += output::parameter_tables(
            params, [](const Estimate& e) -> const auto& { return e.direction; });
    }
    return text;
}

std::string CrossValidation::summary() const {
    const output::TextRows table = output::cells_of(*this);
    const std::string repeats = plan.repeats > 1 ? fmt::format(", repeated {} times,", plan.repeats) : "";
    return fmt::format("{}-fold cross-validation{} on {} rows, in {:.3g} s\n\n{}{}{}", plan.folds, repeats, rows,
                       seconds, output::format_table(table, table[0].size()), nested ? "\n" : "",
                       output::nested_line(*this));
}

std::string Comparison::summary() const {
    std::string text;
    for (const Entry& entry : models) {
        text += entry.validation.cells.size() > 1 || !entry.validation.best
                    ? fmt::format("{}: {}\n", grammar::printable(entry.validation.model_name, output::failure_width),
                                  entry.validation.summary())
                    : "";
    }
    const CrossValidation& first = models[0].validation;
    return text + fmt::format("On the same {} folds of {} rows:\n\n{}", first.plan.folds, first.rows,
                              output::format_table(output::models_of(*this), 2));
}

} // namespace dcmc
