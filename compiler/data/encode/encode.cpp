#include "compiler/data/encode/encode.hpp"

#include "compiler/data/encode/levels.hpp"
#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/memory.hpp"
#include "grammar/text.hpp"
#include "runtime/support/invariant.hpp"
#include "runtime/support/moments.hpp"

#include <cmath>
#include <fmt/core.h>
#include <memory>
#include <numeric>
#include <string>
#include <utility>

namespace dcmc::data {
namespace {

using Role = VariableEncoding::Role;
using Coding = VariableEncoding::Coding;
using runtime::Column;

template <typename Value> Column column_from(Index rows, Value value) {
    std::vector<double> values(rows);
    for (Index r = 0; r < rows; ++r) {
        values[r] = value(r);
    }
    return std::make_shared<const std::vector<double>>(std::move(values));
}

Column numbers_of(const ColumnEncoding& use, const Table& table, const Rows& rows) {
    if (use.position < 0) {
        return column_from(std::ssize(rows), [](Index) { return 0.0; });
    }
    const TableColumn& column = table.columns[use.position];
    for (Index r = 0; r < std::ssize(rows) && !column.codes.empty(); ++r) {
        if (std::isnan((*column.numbers)[rows[r]])) {
            fail_at(table, rows[r], use.position,
                    fmt::format("'{}' is not a number, as this column was in training",
                                grammar::printable(text_of(column, rows[r]))),
                    "");
        }
    }
    if (std::ssize(rows) == table.rows()) {
        return column.numbers;
    }
    return column_from(std::ssize(rows), [&](Index r) { return (*column.numbers)[rows[r]]; });
}

/// Before any standardizing.
std::vector<Column> plain_columns(const VariableEncoding& variable, const ColumnEncoding& use, const Table& table,
                                  const Rows& rows, bool allows_new_levels) {
    if (use.levels.empty()) {
        return {numbers_of(use, table, rows)};
    }
    const std::vector<Index> levels = levels_in(use, table, rows, allows_new_levels);
    if (variable.is_label()) {
        const bool is_sign = variable.coding == Coding::Sign;
        return {column_from(std::ssize(rows),
                            [&](Index r) { return static_cast<double>(is_sign ? 2 * levels[r] - 1 : levels[r] + 1); })};
    }
    constexpr double bytes_per_cell = 2 * sizeof(double); // The indicator, and its standardized copy.
    require_memory(bytes_per_cell * static_cast<double>(rows.size() * use.levels.size()), table.name,
                   fmt::format("making {} indicators of '{}'", use.levels.size() - 1, grammar::printable(use.name)),
                   "leave it out with --ignore");
    std::vector<Column> indicators;
    for (Index level = 1; level < std::ssize(use.levels); ++level) {
        indicators.push_back(column_from(std::ssize(rows), [&](Index r) { return levels[r] == level ? 1.0 : 0.0; }));
    }
    return indicators;
}

Column weights_of(const VariableEncoding* variable, const Table& table, const Rows& rows) {
    const Index count = std::ssize(rows);
    if (variable == nullptr) {
        return column_from(count, [&](Index) { return 1 / static_cast<double>(count); });
    }
    const Column raw = numbers_of(variable->columns[0], table, rows);
    const long double total = std::accumulate(raw->begin(), raw->end(), 0.0L);
    return column_from(count, [&](Index r) { return static_cast<double>((*raw)[r] / total); });
}

} // namespace

void learn_moments(Encoding& encoding, const Table& table, const Rows& rows) {
    const Column weights = weights_of(encoding.find(Role::Weights), table, rows);
    for (VariableEncoding& variable : encoding.variables) {
        for (ColumnEncoding& use : variable.columns) {
            use.means.clear();
            use.deviations.clear();
            if (variable.coding != Coding::Standardized) {
                continue;
            }
            for (const Column& column : plain_columns(variable, use, table, rows, false)) {
                const runtime::Moments moments = runtime::moments_of(*column, *weights);
                if (!std::isfinite(moments.deviation)) {
                    fail_in(
                        table.name, 0,
                        fmt::format("the numbers in '{}' are too large to standardize", grammar::printable(use.name)));
                }
                use.means.push_back(moments.mean);
                use.deviations.push_back(moments.deviation);
            }
        }
    }
}

std::vector<compiler::InputLayout> layout_of(const Encoding& encoding) {
    std::vector<compiler::InputLayout> layout;
    Index first = 0;
    for (const VariableEncoding& variable : encoding.variables) {
        const Index classes = variable.coding == Coding::Class ? std::ssize(variable.columns[0].levels) : 0;
        layout.push_back({variable.name, first, std::ssize(variable.encoded_names()), classes});
        first += layout.back().count;
    }
    return layout;
}

compiler::Dataset encode(const Encoding& encoding, const Table& table, const Rows& rows, const EncodeOptions& options) {
    DCMC_INVARIANT(options.needed.empty() || options.needed.size() == encoding.variables.size());
    compiler::Dataset data{std::ssize(rows)};
    const VariableEncoding* weights = nullptr;
    for (std::size_t v = 0; v < encoding.variables.size(); ++v) {
        const VariableEncoding& variable = encoding.variables[v];
        if (!options.needed.empty() && !options.needed[v]) {
            data.columns.resize(data.columns.size() + variable.encoded_names().size());
            continue;
        }
        weights = variable.role == Role::Weights ? &variable : weights;
        for (const ColumnEncoding& use : variable.columns) {
            std::vector<Column> columns = plain_columns(variable, use, table, rows, options.allows_new_levels);
            for (std::size_t c = 0; c < use.means.size(); ++c) {
                columns[c] =
                    column_from(data.rows, [x = columns[c]->data(), mean = use.means[c], sd = use.deviations[c]](
                                               Index r) { return sd > 0 ? (x[r] - mean) / sd : 0; });
            }
            for (Column& column : columns) {
                data.columns.push_back({std::move(column)});
            }
        }
    }
    data.weights = weights_of(weights, table, rows);
    data.place_of = [&table, kept = data.rows == table.rows() ? Rows() : rows](Index r) {
        return place_of(table, kept.empty() ? r : kept[r]);
    };
    return data;
}

} // namespace dcmc::data
