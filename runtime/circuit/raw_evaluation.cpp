#include "runtime/circuit/raw_evaluation.hpp"

#include "runtime/circuit/block_interpreter.hpp"
#include "runtime/support/lanes.hpp"

namespace dcmc::runtime {
namespace {

void load_form(const Term& term, const Form& form, std::span<const double> parameters, Index first, Index lanes,
               double* values) {
    std::fill_n(values, lanes, 0.0);
    if (!term.over_data) {
        auto entry = std::ranges::lower_bound(form, first, {}, &FormEntry::slot);
        for (; entry != form.end() && entry->slot < first + lanes; ++entry) {
            values[entry->slot - first] += entry->coefficient * parameters[entry->parameter];
        }
        return;
    }
    for (const FormEntry& entry : form) {
        const double factor = entry.coefficient * parameters[entry.parameter];
        if (entry.slot == none) {
            each_lane(lanes, [=](Index i) { values[i] += factor; });
        } else if (factor != 0) {
            const double* column = term.columns[entry.slot]->data() + first;
            each_lane(lanes, [=](Index i) { values[i] += factor * column[i]; });
        }
    }
}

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
    Circuit circuit = term.circuit;
    for (Gate& gate : circuit) {
        gate.domain = {};
    }
    const DerivativePlan plan = source_plan(circuit);
    BlockInterpreter interpreter(plan, std::min(max_lanes, term.rows));
    std::vector<double> values(term.rows);
    std::vector<const double*> columns(term.columns.size());
    for (Index first = 0; first < term.rows; first += max_lanes) {
        const Index lanes = std::min(max_lanes, term.rows - first);
        std::ranges::transform(term.columns, columns.begin(), [&](const Column& c) { return c->data() + first; });
        for (int f = 0; f < std::ssize(term.forms); ++f) {
            load_form(term, term.forms[f], parameters, first, lanes, interpreter.forms()[f]);
        }
        interpreter.forward({}, {lanes, columns});
        std::copy_n(interpreter.output(), lanes, values.data() + first);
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
