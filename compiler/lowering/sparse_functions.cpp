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
    runtime::Term term{
        .rows = std::ssize(stored->rows) + 1, .circuit = std::move(circuit), .basis = runtime::dense_basis({})};
    for (const DataColumn* column : columns) {
        term.columns.push_back(on_pattern(*column, stored->rows));
    }
    stored->values = runtime::evaluate_rows(term, {});
    const double shift = stored->values.back();
    for (double& value : stored->values) {
        const double distance = value - shift;
        if (!std::isfinite(distance) || std::abs(distance + shift - value) > shifting_tolerance * std::abs(value)) {
            return std::nullopt;
        }
        value = distance;
    }
    stored->values.pop_back();
    return runtime::SparseColumn{stored->rows, stored->values, shift, stored};
}

} // namespace dcmc::compiler
