#include "compiler/api/instance.hpp"

#include "compiler/data/encode/classify.hpp"
#include "compiler/data/encode/column_names.hpp"
#include "compiler/data/encode/rows.hpp"
#include "compiler/data/read/cells.hpp"
#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/memory.hpp"
#include "grammar/text.hpp"
#include "runtime/solve.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/format.h>
#include <iterator>
#include <unordered_map>
#include <utility>

namespace dcmc {

Model::Parsed::Parsed(std::string name, std::string text)
    : source(grammar::make_source(std::move(name), std::move(text))), syntax(grammar::parse_model(source)),
      variables(data::declared_variables(source, syntax)) {}

} // namespace dcmc

namespace dcmc::api {
namespace {

std::string describe_shape(const std::vector<Index>& shape) {
    return shape.empty() ? "a scalar" : fmt::format("an array of {}", fmt::join(shape, " x "));
}

} // namespace

data::Notes notes_of(const Settings& settings) {
    return settings.on_note ? settings.on_note : [](const std::string&) {};
}

Settings without_callbacks(Settings settings) {
    settings.on_note = nullptr;
    settings.solver.on_step = nullptr;
    settings.solver.on_progress = nullptr;
    settings.solver.on_stage = nullptr;
    settings.solver.interrupt = nullptr;
    settings.solver.executor = nullptr;
    return settings;
}

Selection select(const Model::Parsed& parsed, const Table& table, const Settings& settings) {
    const data::Notes note = notes_of(settings);
    if (parsed.variables.empty()) {
        data::fail_in(parsed.source.name, 0, "data are given, and the model declares no features, response or data");
    }
    if (table.rows() == 0) {
        data::fail_in(table.name, 0, "there are no rows of data");
    }
    Selection selection{data::bind_columns(parsed.source, parsed.variables, table, settings.columns, note)};
    const std::string& groups = settings.columns.groups;
    const Index group_column = groups.empty() ? -1 : data::ColumnNames(table).require(groups, "--groups");
    data::Rows complete = data::complete_rows(selection.encoding.variables, table, settings.columns.drop_missing);
    if (group_column >= 0) {
        const std::array variables{VariableEncoding{groups,
                                                    VariableEncoding::Role::Data,
                                                    VariableEncoding::Coding::Class,
                                                    {{table.columns[group_column].name, group_column}}}};
        const data::Rows grouped = data::complete_rows(variables, table, settings.columns.drop_missing);
        std::erase_if(complete, [&](Index row) { return !std::ranges::binary_search(grouped, row); });
    }
    selection.dropped = table.rows() - std::ssize(complete);
    if (complete.empty()) {
        data::fail_in(table.name, 0, "every row has a missing value", "leave the emptiest columns out with --ignore");
    }
    if (selection.dropped > 0) {
        note(fmt::format("dropped {} of {} rows for missing values", selection.dropped, table.rows()));
    }
    selection.rows = data::weighted_rows(selection.encoding, table, std::move(complete));
    data::classify_columns(selection.encoding, parsed.variables, settings.columns, table, selection.rows, note);
    std::unordered_map<std::string, Index> numbers;
    for (const Index row : std::span(selection.rows).first(group_column >= 0 ? selection.rows.size() : 0)) {
        selection.groups.push_back(
            numbers.try_emplace(data::text_of(table.columns[group_column], row), numbers.size()).first->second);
    }
    if (numbers.size() == 1) {
        data::fail_in(table.name, 0, fmt::format("all rows are in one group of '{}'", grammar::printable(groups)));
    }
    return selection;
}

Instance instantiate(const Model::Parsed& parsed, Encoding encoding, const Table& table, const data::Rows& rows,
                     const compiler::Overrides& constants) {
    data::learn_levels(encoding, table, rows);
    data::learn_moments(encoding, table, rows);
    compiler::Model model = compiler::elaborate(parsed.source, parsed.syntax, data::layout_of(encoding), constants);
    compiler::Dataset dataset = data::encode(encoding, table, rows);
    return {std::move(encoding), std::move(model), std::move(dataset)};
}

std::vector<std::optional<double>> flatten(const compiler::Model& model, const Point& point, bool complete) {
    const auto fail = [&](const std::string& cause) { data::fail_in("the point", 0, cause); };
    std::vector<std::string> names;
    std::ranges::transform(model.parameters, std::back_inserter(names), &compiler::ParameterBlock::name);
    for (const auto& [name, value] : point) {
        if (std::ranges::find(names, name) == names.end()) {
            fail(fmt::format("'{}' is no parameter of the model, which has {}", grammar::printable(name),
                             data::list_names(names)));
        }
    }
    std::vector<std::optional<double>> values(model.parameter_count);
    for (const compiler::ParameterBlock& block : model.parameters) {
        const auto given = point.find(block.name);
        if (given == point.end()) {
            if (complete) {
                fail(fmt::format("it has no value for '{}'", block.name));
            }
            continue;
        }
        // Axes of size 1 may come and go, as between a vector and a layer with one output.
        std::vector<Index> wanted = block.shape.sizes();
        std::vector<Index> found = given->second.shape;
        std::erase(wanted, 1);
        std::erase(found, 1);
        if (wanted != found || std::ssize(given->second.values) != block.shape.size()) {
            fail(fmt::format("'{}' is {}, and the model needs {}", block.name, describe_shape(given->second.shape),
                             model.describe(block.shape)));
        }
        if (!std::ranges::all_of(given->second.values, [](double value) { return std::isfinite(value); })) {
            fail(fmt::format("'{}' has a value that is not finite", block.name));
        }
        std::ranges::copy(given->second.values, values.begin() + block.offset);
    }
    return values;
}

void require_memory_for(const runtime::Program& program, const runtime::Options& options, std::string_view model_name) {
    data::require_memory(runtime::memory_needed(program, options), model_name,
                         fmt::format("solving for {} parameters", program.parameters.size()),
                         "use fewer parameters, rows or threads");
}

} // namespace dcmc::api
