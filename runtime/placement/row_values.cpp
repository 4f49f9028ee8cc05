#include "runtime/placement/row_values.hpp"

#include <utility>

namespace dcmc::runtime {

RowValues::RowValues(const ScaledTerm& term, Vector theta)
    : term_(&term), theta_(std::move(theta)), values_(term.source->circuit.size()), versions_(values_.size()) {}

void RowValues::go_to(Index row) {
    version_ += std::exchange(row_, row) == row ? 0 : 1;
}

void RowValues::set(int parameter, double value) {
    theta_[parameter] = value;
    ++version_;
}

void RowValues::suppose(std::span<const std::pair<int, double>> values) {
    ++version_;
    for (const auto& [gate, value] : values) {
        values_[gate] = value;
        versions_[gate] = version_;
    }
}

double RowValues::operator[](int gate) {
    pending_.assign(1, gate);
    while (!pending_.empty()) {
        const int id = pending_.back();
        if (versions_[id] == version_) {
            pending_.pop_back();
            continue;
        }
        each_operand(term().circuit[id], [&](int operand) {
            if (versions_[operand] != version_) {
                pending_.push_back(operand);
            }
        });
        if (pending_.back() == id) {
            values_[id] = evaluate(term().circuit[id]);
            versions_[id] = version_;
        }
    }
    return values_[gate];
}

double RowValues::factor_of(const FormEntry& entry) const {
    if (entry.column == none) {
        return entry.coefficient;
    }
    const std::vector<double>& column = *term().basis->dense_columns()[entry.column];
    return entry.coefficient *
           (row_ == mean_row ? resistant_moments(column, moments_of(column, *term().weights)).mean : column[row_]);
}

double RowValues::evaluate(const Gate& gate) {
    double total = gate.op == Op::Form ? 0 : gate.constant;
    switch (gate.op) {
    case Op::Constant:
        break;
    case Op::Column:
        return row_ == mean_row ? term_->moments[gate.input].mean : (*term().columns[gate.input])[row_];
    case Op::Form:
        for (const FormEntry& entry : term().forms[gate.input]) {
            total += theta_[entry.parameter] == 0 ? 0 : theta_[entry.parameter] * factor_of(entry);
        }
        break;
    case Op::Sum:
        for (const auto& [scale, first, second] : gate.summands) {
            total += scale * values_[first] * (second == none ? 1 : values_[second]);
        }
        break;
    case Op::Atom:
        arguments_.clear();
        std::ranges::transform(gate.arguments, std::back_inserter(arguments_), [&](int id) { return values_[id]; });
        return value_of(*gate.atom, arguments_, gate.constant);
    }
    return total;
}

} // namespace dcmc::runtime
