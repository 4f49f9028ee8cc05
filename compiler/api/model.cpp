// Loads a model, and makes a `Fit` by solving it or by certifying a point. The names of statuses and methods are here
// too.

#include "compiler/api/affine_psi.hpp"
#include "compiler/api/intervals.hpp"
#include "compiler/api/outputs.hpp"
#include "compiler/api/prepare.hpp"
#include "compiler/api/warnings.hpp"
#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/files.hpp"
#include "compiler/lowering/lowering.hpp"
#include "runtime/solve.hpp"
#include "runtime/support/parallel.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <filesystem>
#include <fmt/core.h>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace dcmc {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::array<std::string_view, 4> method_names{"auto", "mm", "mm1", "mm2"};

/// `run` takes the program, the model and the options, and returns the result. The time limit includes compiling.
template <typename Run>
Fit make_fit(const Model::Parsed& parsed, const Table* table, const Settings& settings, Run run) {
    const Clock::time_point start = Clock::now();
    if (table == nullptr && !parsed.variables.empty()) {
        data::fail_in(parsed.source.name, 0, "the model reads data, and none are given");
    }
    Fit fit;
    api::Instance instance = api::prepare(parsed, table, settings, fit);
    const runtime::Program program = compiler::lower(instance.model, instance.data);
    api::require_memory_for(program, settings.solver, parsed.source.name);
    const bool wants_intervals = !settings.intervals.method.empty();
    if (wants_intervals) {
        api::check_plan(settings.intervals, program, parsed.source.name);
    }
    std::ignore = api::output_terms(instance.model); // A fault in one should not wait for the fit.
    if (settings.solver.executor && std::isfinite(settings.solver.time_limit)) {
        api::notes_of(settings)(
            "warning: a search with a time limit follows this machine's clock, so its starts run here");
    }
    const auto seconds = [&] { return std::chrono::duration<double>(Clock::now() - start).count(); };
    runtime::Options options = settings.solver;
    options.time_limit -= seconds();
    fit.result = run(program, instance.model, std::move(options));
    fit.params = api::estimates_of(instance, fit.result);
    fit.outputs = api::outputs_at(instance.model, fit.result.parameters);
    fit.seconds = seconds();
    api::warn_about(fit.result, instance.model, api::notes_of(settings));
    if (is_solved(fit.result.status)) {
        api::find_regions(instance, fit);
    }
    if (wants_intervals && is_solved(fit.result.status)) {
        for (const std::string& warning :
             fit.intervals.emplace(api::intervals_of(fit, instance, program, settings)).warnings) {
            api::notes_of(settings)("warning: " + warning);
        }
    } else if (wants_intervals) {
        api::notes_of(settings)("warning: a fit that is not solved gets no intervals");
    }
    fit.encoding = std::move(instance.encoding);
    return fit;
}

} // namespace

std::string_view version() {
    return DCMC_VERSION;
}

std::string_view name_of(Status status) {
    constexpr std::array<std::string_view, 10> names{
        "optimal",    "d-stationary", "weakly-stationary", "not-stationary",    "limit-reached",
        "infeasible", "unbounded",    "numerical-failure", "no-feasible-point", "nearly-stationary"};
    return names.at(static_cast<std::size_t>(status));
}

std::string_view name_of(Method method) {
    return method_names.at(static_cast<std::size_t>(method));
}

Method method_named(std::string_view name) {
    const auto* found = std::ranges::find(method_names, name);
    if (found == method_names.end()) {
        throw Error(fmt::format("unknown method '{}': use auto, mm, mm1 or mm2", name));
    }
    return static_cast<Method>(found - method_names.begin());
}

bool is_solved(Status status) {
    return status <= Status::WeaklyStationary || status == Status::NearlyStationary;
}

int available_threads() {
    return runtime::available_threads();
}

void require_writable(const std::string& path) {
    data::require_writable(path);
}

void write_file(const std::string& path, std::string_view bytes) {
    data::write_file(path, bytes);
}

bool would_overwrite(const std::string& path, const std::string& other) {
    return data::would_overwrite(path, other);
}

Model::Model(std::string text, std::string name)
    : parsed_(std::make_shared<const Parsed>(std::move(name), std::move(text))) {}

Model Model::load(const std::string& path) {
    if (std::error_code ignored; path.starts_with(gallery_prefix) && !std::filesystem::exists(path, ignored)) {
        return from_gallery(path.substr(gallery_prefix.size()));
    }
    // In UTF-16 a model of the largest size has twice its bytes, and a byte-order mark.
    constexpr std::size_t largest_file = 2 * grammar::max_model_bytes + 2;
    return Model(data::read_file(path, largest_file), data::display_name(path));
}

const std::string& Model::name() const {
    return parsed_->source.name;
}

const std::string& Model::text() const {
    return parsed_->source.text;
}

bool Model::needs_data() const {
    return !parsed_->variables.empty();
}

std::vector<std::string> Model::response_columns() const {
    std::vector<std::string> names;
    for (const auto& [variable, declaration] : parsed_->variables) {
        if (variable.role == VariableEncoding::Role::Response) {
            for (const grammar::Word& column : declaration->columns) {
                names.push_back(column.text);
            }
            if (names.empty() && declaration->sizes.empty()) {
                names.push_back(variable.name);
            }
        }
    }
    return names;
}

Fit Model::solve(const Table* table, const Settings& settings) const {
    return make_fit(*parsed_, table, settings,
                    [&](const runtime::Program& program, const compiler::Model& model, runtime::Options options) {
                        options.first_start = api::flatten(model, settings.init, false);
                        return runtime::solve(program, options);
                    });
}

Fit Model::certify(const Table* table, const Point& point, const Settings& settings) const {
    return make_fit(
        *parsed_, table, settings,
        [&](const runtime::Program& program, const compiler::Model& model, const runtime::Options& options) {
            std::vector<double> values;
            for (const std::optional<double> value : api::flatten(model, point, true)) {
                values.push_back(value.value_or(0));
            }
            return runtime::certify(program, values, options);
        });
}

std::vector<std::string> Estimate::indices_of(std::size_t entry, bool uses_labels) const {
    std::vector<std::string> indices(value.shape.size());
    for (std::size_t axis = indices.size(); axis-- > 0; entry /= value.shape[axis]) {
        const std::size_t index = entry % value.shape[axis];
        indices[axis] = uses_labels && !labels_of(axis).empty() ? labels_of(axis)[index] : std::to_string(index + 1);
    }
    return indices;
}

Point Fit::point() const {
    Point point;
    for (const Estimate& estimate : params) {
        point[estimate.name] = estimate.value;
    }
    return point;
}

} // namespace dcmc
