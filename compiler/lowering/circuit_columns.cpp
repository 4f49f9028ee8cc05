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

Index CircuitBuilder::add_indicators(std::vector<runtime::DataColumn> columns) {
    const Index count = std::ssize(columns);
    const Index first = add_columns(std::move(columns));
    is_indicator_.resize(first);
    is_indicator_.resize(first + count, true);
    return first;
}

bool CircuitBuilder::is_on_indicators(int gate) const {
    return gates_[gate].op == Op::Form && std::ranges::all_of(form(gate), [&](const runtime::FormEntry& entry) {
               return entry.column != none && entry.column < std::ssize(is_indicator_) && is_indicator_[entry.column];
           });
}

/// Indicators share no row, so their products with a column store one number for each row in all.
// NOLINTNEXTLINE(misc-no-recursion): the sum that `linear` makes has no products
int CircuitBuilder::form_times_column(int gate, int factor) {
    const runtime::Column by = column(factor);
    runtime::Form entries = form(gate);
    for (runtime::FormEntry& entry : entries) {
        const auto [place, is_new] = indicator_products_.try_emplace({entry.column, factor});
        if (const runtime::DataColumn own = stored(entry.column); is_new && own.dense != nullptr) {
            std::vector<double> values = *own.dense;
            std::ranges::transform(values, *by, values.begin(), std::multiplies());
            place->second =
                static_cast<int>(add_indicators({{std::make_shared<const std::vector<double>>(std::move(values))}}));
        } else if (is_new) {
            const Index count = std::ssize(own.sparse.rows);
            const auto [rows, values] = pool_.make_room(count);
            for (Index k = 0; k < count; ++k) {
                rows[k] = own.sparse.rows[k];
                values[k] = own.sparse.values[k] * (*by)[rows[k]];
            }
            place->second = static_cast<int>(add_indicators({{.sparse = pool_.take(count, 0)}}));
        }
        entry.column = place->second;
    }
    return linear(std::move(entries));
}

int CircuitBuilder::known(int gate) {
    if (gates_[gate].varies() || gates_[gate].op == Op::Constant || gates_[gate].op == Op::Column) {
        return gate;
    }
    for (const int rows : {none, branch}) {
        if (const auto found = computed_.find({gate, rows}); found != computed_.end()) {
            return found->second;
        }
    }
    bool is_filled = false;
    const int result = input(add_columns({compute(gate, is_filled)}));
    return computed_[{gate, is_filled ? branch : none}] = result;
}

int CircuitBuilder::known_from(std::vector<double> values) {
    if (const Index row = fill_outside_branch(values); row != none) {
        fail(fmt::format("this is not a finite number at {}", data_->place_of(row)));
    }
    if (std::ranges::adjacent_find(values, std::not_equal_to()) == values.end()) {
        return constant(values[0]);
    }
    return input(add_columns({{std::make_shared<const std::vector<double>>(std::move(values))}}));
}

runtime::Column CircuitBuilder::values_of(int gate) {
    const int own = known(gate);
    const std::optional<double> value = value_of(own);
    return value ? std::make_shared<const std::vector<double>>(data_->rows, *value) : column(own);
}

std::vector<bool> CircuitBuilder::rows_of_branch() const {
    const runtime::Column mask = branch == none ? nullptr : column(branch);
    return mask == nullptr ? std::vector(data_->rows, true) : std::vector<bool>(mask->begin(), mask->end());
}

/// Stand-in data need not be finite anywhere.
Index CircuitBuilder::fill_outside_branch(std::vector<double>& values) const {
    const std::vector<bool> is_inside = rows_of_branch();
    const double filler = values[std::find(is_inside.begin(), is_inside.end(), true) - is_inside.begin()];
    for (Index row = 0; row < std::ssize(values); ++row) {
        if (!std::isfinite(values[row]) && is_inside[row]) {
            if (!data_->is_stand_in) {
                return row;
            }
            std::ranges::fill(values, 1.0);
            return none;
        }
    }
    std::ranges::replace_if(
        values, [](double value) { return !std::isfinite(value); }, filler);
    return none;
}

runtime::DataColumn CircuitBuilder::compute(int gate, bool& is_filled) const {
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
    is_filled = !std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
    if (const Index row = is_filled ? fill_outside_branch(values) : none; row != none) {
        fail_in_row(gate, row);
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
