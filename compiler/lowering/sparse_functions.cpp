#include "compiler/lowering/sparse_functions.hpp"

#include "runtime/circuit/raw_evaluation.hpp"

#include <cmath>

namespace dcmc::compiler {
namespace {

using runtime::DataColumn;
using runtime::Index;
using runtime::Op;

/// A value is stored as its distance from the shift, and must come back from that to about 12 digits. One that is far
/// smaller than the shift, as exp(-x) may be, would not.
constexpr double shifting_tolerance = 1e-12;

struct StoredNumbers {
    std::vector<std::int32_t> rows;
    std::vector<double> values;
};

/// The rows in which any of the columns stores a number.
std::vector<std::int32_t> joint_pattern(std::span<const DataColumn* const> columns) {
    std::vector<std::int32_t> rows;
    for (const DataColumn* column : columns) {
        rows.insert(rows.end(), column->sparse.rows.begin(), column->sparse.rows.end());
    }
    if (!std::ranges::is_sorted(rows)) {
        std::ranges::sort(rows);
    }
    rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
    return rows;
}

/// By interval arithmetic, with each sparse column at its shift.
bool is_level_outside_pattern(runtime::Circuit circuit, std::span<const DataColumn* const> columns) {
    for (runtime::Gate& gate : circuit) {
        if (gate.op == Op::Column && columns[gate.input]->dense == nullptr) {
            gate.range = {columns[gate.input]->sparse.shift, columns[gate.input]->sparse.shift};
        } else if (gate.op == Op::Sum) {
            gate = runtime::sum_gate(circuit, gate.constant, gate.summands);
        } else if (gate.op == Op::Atom) {
            gate = runtime::atom_gate(circuit, *gate.atom, gate.arguments, gate.constant);
        }
    }
    return circuit.back().range.low == circuit.back().range.high;
}

/// The column in the rows of the pattern, and then in one that stands for all the others.
runtime::Column on_pattern(const DataColumn& column, const std::vector<std::int32_t>& pattern) {
    const auto& [dense, sparse] = column;
    std::vector<double> values(pattern.size() + 1, dense == nullptr ? sparse.shift : dense->front());
    for (std::size_t k = 0, next = 0; k < pattern.size(); ++k) {
        if (dense != nullptr) {
            values[k] = (*dense)[pattern[k]];
        } else if (next < sparse.rows.size() && sparse.rows[next] == pattern[k]) {
            values[k] += sparse.values[next++];
        }
    }
    return std::make_shared<const std::vector<double>>(std::move(values));
}

std::vector<double> values_of_circuit(const runtime::Circuit& circuit, std::vector<runtime::Column> columns) {
    const Index rows = std::ssize(*columns[0]);
    return runtime::evaluate_rows(
        {.rows = rows, .circuit = circuit, .basis = runtime::dense_basis({}), .columns = std::move(columns)}, {});
}

/// Makes the last value the shift of the others. False if one is not finite, or would lose its digits.
bool take_out_last(std::span<double> values) {
    const double shift = values.back();
    for (double& value : values.first(values.size() - 1)) {
        const double distance = value - shift;
        if (!std::isfinite(distance) || std::abs(distance + shift - value) > shifting_tolerance * std::abs(value)) {
            return false;
        }
        value = distance;
    }
    return std::isfinite(shift);
}

} // namespace

std::optional<runtime::SparseColumn> sparse_function_of(runtime::Circuit circuit,
                                                        std::span<const DataColumn* const> columns, Index rows) {
    const Index dense = std::ranges::count_if(columns, [](const DataColumn* one) { return one->dense != nullptr; });
    if (dense == std::ssize(columns)) {
        return std::nullopt;
    }
    int next = 0;
    for (runtime::Gate& gate : circuit) {
        gate.input = gate.op == Op::Column ? next++ : gate.input;
    }
    auto stored = std::make_shared<StoredNumbers>();
    stored->rows = joint_pattern(columns);
    if (std::ssize(stored->rows) == rows || (dense > 0 && !is_level_outside_pattern(circuit, columns))) {
        return std::nullopt;
    }
    std::vector<runtime::Column> arguments;
    for (const DataColumn* column : columns) {
        arguments.push_back(on_pattern(*column, stored->rows));
    }
    stored->values = values_of_circuit(circuit, std::move(arguments));
    if (!take_out_last(stored->values)) {
        return std::nullopt;
    }
    return runtime::SparseColumn{stored->rows, std::span(stored->values).first(stored->rows.size()),
                                 stored->values.back(), stored};
}

std::vector<DataColumn> function_of_each(const runtime::Circuit& circuit, std::span<const DataColumn* const> columns,
                                         Index rows) {
    // All sparse columns in one: the numbers that each stores, and then one for its other rows, if it has any.
    auto stored = std::make_shared<StoredNumbers>();
    std::vector<double> all;
    for (const DataColumn* column : columns) {
        if (const auto& [dense, sparse] = *column; dense == nullptr) {
            stored->rows.insert(stored->rows.end(), sparse.rows.begin(), sparse.rows.end());
            std::ranges::transform(sparse.values, std::back_inserter(all),
                                   [shift = sparse.shift](double x) { return x + shift; });
            all.push_back(std::ssize(sparse.rows) < rows ? sparse.shift : all.back());
        }
    }
    if (!all.empty()) {
        stored->values = values_of_circuit(circuit, {std::make_shared<const std::vector<double>>(std::move(all))});
    }
    std::span<const std::int32_t> patterns(stored->rows);
    std::span<double> values(stored->values);
    std::vector<DataColumn> results;
    results.reserve(columns.size());
    for (const DataColumn* column : columns) {
        if (column->dense != nullptr) {
            std::vector<double> own = values_of_circuit(circuit, {column->dense});
            if (!std::ranges::all_of(own, [](double value) { return std::isfinite(value); })) {
                return {};
            }
            results.push_back({std::make_shared<const std::vector<double>>(std::move(own))});
            continue;
        }
        const std::size_t count = column->sparse.rows.size();
        if (!take_out_last(values.first(count + 1))) {
            return {};
        }
        results.push_back({nullptr, {patterns.first(count), values.first(count), values[count], stored}});
        patterns = patterns.subspan(count);
        values = values.subspan(count + 1);
    }
    return results;
}

} // namespace dcmc::compiler
