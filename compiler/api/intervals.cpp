#include "compiler/api/intervals.hpp"

#include "compiler/api/outputs.hpp"
#include "compiler/data/encode/encode.hpp"
#include "compiler/data/read/errors.hpp"
#include "compiler/lowering/lowering.hpp"
#include "runtime/inference/uncertainty.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace dcmc::api {
namespace {

using runtime::Spread;

/// Each resample's parameters are kept, and a slip of the finger should not fill the memory.
constexpr int most_resamples = 100'000;
/// With fewer independent rows or groups, either method is known to give intervals that are far too short.
constexpr Index least_trusted_groups = 20;
/// A warning names so many entries, and counts the rest.
constexpr std::size_t most_named_entries = 6;
/// About one for every four pixels of the report's curve.
constexpr int band_points = 100;

/// The model's only input, if that is one column of numbers and psi is a scalar: psi on a grid over its range.
struct Curve {
    std::vector<double> places;
    std::vector<runtime::Term> psi;

    explicit Curve(const Instance& instance) {
        const auto is_input = [](const VariableEncoding& v) {
            return v.role == VariableEncoding::Role::Features || v.role == VariableEncoding::Role::Data;
        };
        const auto& variables = instance.encoding.variables;
        const compiler::Model& model = instance.model;
        const auto input = std::ranges::find_if(variables, is_input);
        if (std::ranges::count_if(variables, is_input) != 1 || input->columns.size() != 1 ||
            !input->columns[0].levels.empty() || model.psi == runtime::none || model.graph[model.psi].shape.rank > 0 ||
            instance.encoding.find(VariableEncoding::Role::Weights) != nullptr) {
            return;
        }
        const Index first = data::layout_of(instance.encoding)[input - variables.begin()].first;
        if (instance.data.columns[first].dense == nullptr) {
            return;
        }
        const auto [low, high] = std::ranges::minmax(*instance.data.columns[first].dense);
        const ColumnEncoding& column = input->columns[0];
        std::vector<double> encoded;
        for (int k = 0; k < band_points; ++k) {
            encoded.push_back(std::lerp(low, high, k / (band_points - 1.0)));
            places.push_back(column.means.empty() ? encoded.back()
                                                  : column.means[0] + column.deviations[0] * encoded.back());
        }
        compiler::Dataset grid = lone_row();
        grid.rows = band_points;
        grid.weights = std::make_shared<const std::vector<double>>(band_points, 1.0 / band_points);
        grid.columns.assign(instance.data.columns.size(),
                            {std::make_shared<const std::vector<double>>(std::move(encoded))});
        try {
            psi = compiler::lower_rows(model, grid, model.psi);
        } catch (const Error&) { // psi need not be defined between the rows.
            places.clear();
        }
    }
};

class Naming {
public:
    Naming(const Fit& fit, const runtime::Uncertainty& found, std::size_t program_parameters) : found_(found) {
        std::size_t place = 0;
        for (const auto* list : {&fit.params, &fit.outputs}) {
            for (const Estimate& estimate : *list) {
                parts_.emplace_back(&estimate, std::span(found.spreads).subspan(place, estimate.value.values.size()));
                place += estimate.value.values.size();
            }
            place = program_parameters; // Those that stand for means are left out.
        }
    }

    [[nodiscard]] Point point_of(double Spread::*member) const {
        Point point;
        for (const auto& [estimate, spreads] : parts_) {
            Array& array = point[estimate->name] = estimate->value;
            std::ranges::transform(spreads, array.values.begin(), member);
        }
        return point;
    }

    [[nodiscard]] std::vector<std::string> warnings(const IntervalPlan& plan, Index groups) const {
        std::vector<std::string> all;
        const auto warn_if = [&](bool holds, std::string text) {
            if (holds) {
                all.push_back(std::move(text));
            }
        };
        const auto warn_of = [&](const std::function<bool(const Spread&)>& has_fault, std::string_view text) {
            const std::string names = names_of(has_fault);
            warn_if(!names.empty(), fmt::format(fmt::runtime(text), names));
        };
        warn_if(!found_.is_resampled && !found_.obstacle.empty(),
                fmt::format("the sandwich is not valid here, for {}. Use --intervals bootstrap", found_.obstacle));
        warn_of([](const Spread& s) { return !s.is_identified && !s.runs_off; },
                "the data do not identify {}. An output that they do identify, such as a sum or a difference, gets an "
                "interval");
        warn_of([](const Spread& s) { return s.runs_off; },
                "the objective hardly rises, or goes on falling, along some change of {}, so there is no interval");
        warn_of(
            [](const Spread& s) { return s.rests_on_few; },
            "what the data say about {} rests on three rows or groups at most, so an interval there is far too short");
        warn_of([](const Spread& s) { return s.crosses_bound; },
                "the interval of {} crosses a bound. One from --intervals bootstrap would not");
        warn_if(
            !found_.tests_identification && found_.is_resampled,
            "the model is too large to test what the data identify, and an interval of anything else means nothing");
        warn_of([](const Spread& s) { return s.is_held; },
                "a penalty or a bound holds {} in place, so no interval there can be trusted");
        warn_if(found_.failed_resamples > 0,
                fmt::format("{} of {} resamples failed or were stopped, and the others may understate the spread",
                            found_.failed_resamples, plan.resamples));
        warn_of([](const Spread& s) { return s.lacks_draws && s.is_identified; },
                "some resamples have no row for {}, or no value, and are left out there");
        warn_if(found_.is_resampled && (1 - plan.level) * (plan.resamples + 1) < 2,
                "there are too few resamples for this level, so the intervals are too short");
        warn_if(
            groups < least_trusted_groups,
            fmt::format("with only {} independent rows or groups, the intervals are likely to be too short", groups));
        return all;
    }

private:
    [[nodiscard]] std::string names_of(const std::function<bool(const Spread&)>& has_fault) const {
        std::vector<std::string> names;
        for (const auto& [estimate, spreads] : parts_) {
            if (std::ranges::all_of(spreads, has_fault)) {
                names.push_back(estimate->name);
                continue;
            }
            for (std::size_t k = 0; k < spreads.size(); ++k) {
                if (has_fault(spreads[k])) {
                    names.push_back(grammar::printable(entry_name(*estimate, k)));
                }
            }
        }
        const std::size_t named = std::min(names.size(), most_named_entries);
        return fmt::format("{}{}", fmt::join(std::span(names).first(named), ", "),
                           named < names.size() ? fmt::format(" and {} more", names.size() - named) : "");
    }

    const runtime::Uncertainty& found_;
    std::vector<std::pair<const Estimate*, std::span<const Spread>>> parts_;
};

std::string reason_for(const IntervalPlan& plan, const runtime::Uncertainty& found) {
    if (plan.method != "auto") {
        return "it was asked for";
    }
    return found.is_resampled ? "the sandwich is not valid, as " + found.obstacle
                              : "the objective is smooth, and no inequality is active";
}

} // namespace

void check_plan(const IntervalPlan& plan, const runtime::Program& program, std::string_view model_name) {
    if (plan.method != "auto" && plan.method != "sandwich" && plan.method != "bootstrap") {
        throw Error(
            fmt::format("unknown intervals '{}': use auto, sandwich or bootstrap", grammar::printable(plan.method)));
    }
    if (!(plan.level > 0 && plan.level < 1) || plan.resamples < 2 || plan.resamples > most_resamples) {
        throw Error(
            fmt::format("intervals need a level between 0 and 1, such as 0.95, and 2 to {} resamples", most_resamples));
    }
    if (program.loss() == runtime::none) {
        data::fail_in(model_name, 0, "intervals need a loss that reads rows of data and depends on the parameters");
    }
}

Intervals intervals_of(const Fit& fit, const Instance& instance, const runtime::Program& program,
                       const Settings& settings) {
    const IntervalPlan& plan = settings.intervals;
    runtime::UncertaintyRequest request{
        plan.method != "bootstrap",  plan.method != "sandwich", plan.level, plan.resamples, instance.groups,
        output_terms(instance.model)};
    if (request.groups.empty()) {
        request.groups.resize(instance.data.rows);
        std::iota(request.groups.begin(), request.groups.end(), 0);
    }
    Curve curve(instance);
    std::ranges::move(curve.psi, std::back_inserter(request.quantities));
    const runtime::Uncertainty found = runtime::uncertainty_of(program, fit.result, request, settings.solver);
    const Naming naming(fit, found, program.parameters.size());
    Intervals intervals{.method = found.is_resampled ? "bootstrap" : "sandwich",
                        .reason = reason_for(plan, found),
                        .level = plan.level,
                        .resamples = found.is_resampled ? plan.resamples : 0,
                        .failed_resamples = found.failed_resamples,
                        .standard_error = naming.point_of(&Spread::error),
                        .lower = naming.point_of(&Spread::lower),
                        .upper = naming.point_of(&Spread::upper),
                        .warnings = naming.warnings(plan, std::ranges::max(request.groups) + 1)};
    const auto along = std::span(found.spreads).last(curve.places.size());
    for (std::size_t k = 0; k < along.size(); ++k) {
        if (std::isfinite(along[k].error)) {
            intervals.band.push_back({curve.places[k], along[k].lower, along[k].upper});
        }
    }
    return intervals;
}

} // namespace dcmc::api
