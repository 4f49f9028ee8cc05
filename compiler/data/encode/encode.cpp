#include "compiler/data/encode/encode.hpp"

#include "compiler/data/encode/plain_columns.hpp"
#include "compiler/data/read/errors.hpp"
#include "grammar/text.hpp"
#include "runtime/support/invariant.hpp"
#include "runtime/support/moments.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/core.h>
#include <numeric>
#include <string>
#include <utility>

namespace dcmc::data {
namespace {

using Role = VariableEncoding::Role;
using Coding = VariableEncoding::Coding;
using runtime::DataColumn;

Index width_of(const Encoding& encoding) {
    Index width = 0;
    for (const VariableEncoding& variable : encoding.variables) {
        width += variable.width();
    }
    return width;
}

DataColumn standardized(const DataColumn& column, double mean, double deviation, runtime::NonzeroPool& pool) {
    if (column.dense != nullptr) {
        return {column_from(std::ssize(*column.dense), [=, x = column.dense->data()](Index r) {
            return deviation > 0 ? (x[r] - mean) / deviation : 0;
        })};
    }
    const Index entries = deviation > 0 ? std::ssize(column.sparse.rows) : 0;
    const auto [rows, values] = pool.make_room(entries);
    for (Index k = 0; k < entries; ++k) {
        rows[k] = column.sparse.rows[k];
        values[k] = column.sparse.values[k] / deviation;
    }
    return {.sparse = pool.take(entries, deviation > 0 ? -mean / deviation : 0)};
}

void learn_moments_of(VariableEncoding& variable, PlainColumns& plain, const std::vector<double>& weights,
                      const Table& table) {
    const long double total_weight = std::accumulate(weights.begin(), weights.end(), 0.0L);
    std::vector<DataColumn> columns;
    for (ColumnEncoding& use : variable.columns) {
        use.means.clear();
        use.deviations.clear();
        columns.clear();
        plain.append(variable, use, columns);
        for (const auto& [dense, sparse] : columns) {
            const runtime::Moments moments = dense != nullptr ? runtime::moments_of(*dense, weights)
                                                              : runtime::moments_of(sparse, weights, total_weight);
            if (!std::isfinite(moments.deviation)) {
                fail_in(table.name, 0,
                        fmt::format("the numbers in '{}' are too large to standardize", grammar::printable(use.name)));
            }
            use.means.push_back(moments.mean);
            use.deviations.push_back(moments.deviation);
        }
    }
}

} // namespace

void learn_moments(Encoding& encoding, const Table& table, const Rows& rows) {
    if (std::ranges::count(encoding.variables, Coding::Standardized, &VariableEncoding::coding) == 0) {
        return;
    }
    PlainColumns plain(table, rows, width_of(encoding), false);
    const runtime::Column weights = plain.weights(encoding.find(Role::Weights));
    for (VariableEncoding& variable : encoding.variables) {
        if (variable.coding == Coding::Standardized) {
            learn_moments_of(variable, plain, *weights, table);
        }
    }
}

std::vector<compiler::InputLayout> layout_of(const Encoding& encoding) {
    std::vector<compiler::InputLayout> layout;
    Index first = 0;
    for (const VariableEncoding& variable : encoding.variables) {
        const Index classes = variable.coding == Coding::Class ? std::ssize(variable.columns[0].levels) : 0;
        layout.push_back({variable.name, first, variable.width(), classes});
        first += layout.back().count;
    }
    return layout;
}

compiler::Dataset encode(const Encoding& encoding, const Table& table, const Rows& rows, const EncodeOptions& options) {
    DCMC_INVARIANT(options.needed.empty() || options.needed.size() == encoding.variables.size());
    const Index width = width_of(encoding);
    PlainColumns plain(table, rows, width, options.allows_new_levels);
    runtime::NonzeroPool pool;
    compiler::Dataset data{std::ssize(rows)};
    data.columns.reserve(width);
    const VariableEncoding* weights = nullptr;
    for (std::size_t v = 0; v < encoding.variables.size(); ++v) {
        const VariableEncoding& variable = encoding.variables[v];
        if (!options.needed.empty() && !options.needed[v]) {
            data.columns.resize(data.columns.size() + variable.width());
            continue;
        }
        weights = variable.role == Role::Weights ? &variable : weights;
        for (const ColumnEncoding& use : variable.columns) {
            const std::size_t first = data.columns.size();
            plain.append(variable, use, data.columns);
            for (std::size_t c = 0; c < use.means.size(); ++c) {
                data.columns[first + c] = standardized(data.columns[first + c], use.means[c], use.deviations[c], pool);
            }
        }
    }
    data.weights = plain.weights(weights);
    data.place_of = [&table, kept = data.rows == table.rows() ? Rows() : rows](Index r) {
        return place_of(table, kept.empty() ? r : kept[r]);
    };
    return data;
}

} // namespace dcmc::data
