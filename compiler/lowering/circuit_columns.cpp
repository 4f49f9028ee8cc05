// The builder's columns: their ranges, which are found when they are first needed, and the columns that it computes.

#include "compiler/lowering/circuit_builder.hpp"
#include "compiler/lowering/sparse_functions.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/support/moments.hpp"

#include <cmath>
#include <fmt/core.h>
#include <utility>

namespace dcmc::compiler {

using runtime::infinity;
using runtime::Interval;
using runtime::Op;

namespace {

/// The most numbers that sparse columns may be filled in to. They take 2 GB, and the solver copies them.
constexpr Index most_filled_numbers = 250'000'000;

Interval range_in(const runtime::DataColumn& column, Index rows) {
    if (column.dense != nullptr) {
        return runtime::range_of(*column.dense);
    }
    const runtime::SparseColumn& sparse = column.sparse;
    Interval stored = std::ssize(sparse.values) < rows ? Interval{0, 0} : Interval{infinity, -infinity};
    for (const double value : sparse.values) {
        stored = hull(stored, {value, value});
    }
    return stored + Interval{sparse.shift, sparse.shift};
}

/// It looks no further than the first number that is not 0.
bool has_a_nonzero(const runtime::DataColumn& column) {
    return column.dense != nullptr && std::ranges::any_of(*column.dense, [](double value) { return value != 0; });
}

} // namespace

const runtime::DataColumn& CircuitBuilder::stored(int column) const {
    const Index inputs = std::ssize(data_->columns);
    return column < inputs ? data_->columns[column] : computed_columns_[column - inputs];
}

std::span<int> CircuitBuilder::column_places() const {
    places_.resize(data_->columns.size() + computed_columns_.size(), none);
    return places_;
}

Interval CircuitBuilder::range_of(int column) {
    const auto [place, is_new] = column_ranges_.try_emplace(column);
    return is_new ? place->second = range_in(stored(column), data_->rows) : place->second;
}

Interval CircuitBuilder::range_of(const runtime::Form& form) {
    Interval range{0, 0};
    for (const auto& [column, index, coefficient] : form) {
        const Interval bound = index < std::ssize(bounds_) ? bounds_[index] : Interval{};
        const bool is_free = column != none && bound.is_whole_line() && has_a_nonzero(stored(column));
        const Interval factor = column == none || is_free ? Interval{1, 1} : range_of(column);
        range = range + Interval{coefficient, coefficient} * factor * bound;
        if (range.is_whole_line()) {
            break;
        }
    }
    return range;
}

int CircuitBuilder::input(Index column) {
    const auto number = static_cast<int>(column);
    return intern(runtime::input_gate(Op::Column, number, range_of(number)));
}

void CircuitBuilder::count_filled(const std::vector<int>& dependencies) const {
    for (const int gate : dependencies) {
        filled_ += gates_[gate].op == Op::Column && stored(gates_[gate].input).dense == nullptr ? data_->rows : 0;
    }
    if (filled_ > most_filled_numbers) {
        throw Fault::at_limit(
            span_, fmt::format("this fills in sparse columns to more than {} numbers, the limit", most_filled_numbers),
            "columns stay sparse where parameters multiply them, as in w @ x or w @ log(1 + x)");
    }
}

Index CircuitBuilder::add_columns(std::vector<runtime::DataColumn> columns) {
    const Index first = std::ssize(data_->columns) + std::ssize(computed_columns_);
    computed_columns_.insert(computed_columns_.end(), std::move_iterator(columns.begin()),
                             std::move_iterator(columns.end()));
    return first;
}

int CircuitBuilder::known(int gate) {
    if (gates_[gate].varies() || gates_[gate].op == Op::Constant || gates_[gate].op == Op::Column) {
        return gate;
    }
    if (!computed_.contains(gate)) {
        computed_[gate] = input(add_columns({compute(gate)}));
    }
    return computed_[gate];
}

runtime::DataColumn CircuitBuilder::compute(int gate) const {
    const std::vector<int> dependencies = dependencies_of(gate);
    std::vector<const runtime::DataColumn*> arguments;
    for (const int id : dependencies) {
        if (gates_[id].op == Op::Column) {
            arguments.push_back(&stored(gates_[id].input));
        }
    }
    if (auto sparse = sparse_function_of(circuit_of(dependencies), arguments, data_->rows)) {
        return {nullptr, std::move(*sparse)};
    }
    std::vector<double> values = runtime::evaluate_rows(data_term(gate), {});
    const auto bad = std::ranges::find_if_not(values, [](double value) { return std::isfinite(value); });
    if (bad != values.end()) {
        if (!data_->is_stand_in) {
            fail_in_row(gate, bad - values.begin());
        }
        std::ranges::fill(values, 1.0);
    }
    return {std::make_shared<const std::vector<double>>(std::move(values))};
}

/// Blames the innermost gate that is not finite in the row.
void CircuitBuilder::fail_in_row(int gate, Index row) const {
    for (int inner = gate; inner != none;) {
        gate = std::exchange(inner, none);
        each_operand(gates_[gate], [&](int operand) {
            if (data_spans_.contains(operand) && !std::isfinite(runtime::evaluate_rows(data_term(operand), {})[row])) {
                inner = operand;
            }
        });
    }
    throw Fault{data_spans_.at(gate), fmt::format("this is not a finite number at {}", data_->place_of(row)),
                "look there for a zero divisor, an overflow, or a value outside the domain of log or sqrt"};
}

} // namespace dcmc::compiler
