#include "runtime/circuit/raw_evaluation.hpp"

#include "runtime/circuit/block_interpreter.hpp"

#include <algorithm>

namespace dcmc::runtime {
namespace {

double weighted_total(const Term& term, std::span<const double> parameters) {
    const std::vector<double> values = evaluate_rows(term, parameters);
    long double total = 0;
    for (Index row = 0; row < term.rows; ++row) {
        total += (*term.weights)[row] * values[row];
    }
    return static_cast<double>(total);
}

} // namespace

std::vector<double> evaluate_rows(const Term& term, std::span<const double> parameters) {
    const DerivativePlan plan = first_order_plan(term.circuit);
    BlockInterpreter interpreter(plan, std::min(max_lanes, term.rows));
    std::vector<double> values(term.rows);
    std::vector<const double*> columns(term.columns.size());
    for (Index b = 0; b < block_count(term.rows); ++b) {
        const RowBlock block = row_block(b, term.rows);
        std::ranges::transform(term.columns, columns.begin(), [&](const Column& c) { return c->data() + block.first; });
        for (int f = 0; f < std::ssize(term.forms); ++f) {
            term.basis->apply(term.forms[f], parameters, block, interpreter.forms()[f]);
        }
        interpreter.forward({}, {block.lanes, columns});
        std::copy_n(interpreter.output(), block.lanes, values.data() + block.first);
    }
    return values;
}

double raw_objective(const Program& program, std::span<const double> parameters) {
    double total = program.constant;
    for (const Term& term : program.terms) {
        total += term.role == Role::Objective ? weighted_total(term, parameters) : 0;
    }
    return total;
}

void settle_averages(const Program& program, std::span<double> parameters) {
    for (Index j = 0; j < std::ssize(parameters); ++j) {
        if (const int index = program.parameters[j].average_of; index != none) {
            const Term& term = program.terms[index];
            parameters[j] = 0;
            const double at_zero = weighted_total(term, parameters);
            parameters[j] = program.parameters[j].average_sign * at_zero;
        }
    }
}

} // namespace dcmc::runtime
