#include "runtime/circuit/raw_evaluation.hpp"

#include "runtime/circuit/block_interpreter.hpp"
#include "runtime/circuit/trimming.hpp"

#include <algorithm>

namespace dcmc::runtime {
namespace {

/// A form is applied to a long stretch of rows at a time. Dense columns are then read in runs that the prefetcher
/// follows, and so many values, over all the forms, stay in the first cache.
constexpr Index values_in_dense_stretch = Index{1} << 11U;
/// Each stretch costs a search in every sparse column, so there it is all the rows, unless their values pass 128 MiB.
constexpr Index values_in_sparse_stretch = Index{1} << 24U;

/// The values of a term's forms, for blocks that are asked for in order. It refers to the term and the parameters.
class FormValues {
public:
    FormValues(const Term& term, std::span<const double> parameters)
        : term_(term), parameters_(parameters), values_(term.forms.size()) {
        const Index most = term.basis->mixed_columns().empty() ? values_in_dense_stretch : values_in_sparse_stretch;
        const Index forms = std::max<Index>(std::ranges::count_if(term.forms, reads_columns), 1);
        stretch_rows_ = round_up(most / forms + 1, max_lanes);
    }

    void write(RowBlock block, Strided<double> lanes) {
        const Index offset = block.first % stretch_rows_;
        for (Index f = 0; f < std::ssize(term_.forms); ++f) {
            const Form& form = term_.forms[f];
            if (stretch_rows_ == max_lanes || !reads_columns(form)) {
                term_.basis->apply(form, parameters_, block, lanes[f]);
                continue;
            }
            if (offset == 0) {
                values_[f].resize(std::min(stretch_rows_, term_.rows - block.first));
                term_.basis->apply(form, parameters_, {block.first, std::ssize(values_[f])}, values_[f].data());
            }
            std::copy_n(values_[f].data() + offset, block.lanes, lanes[f]);
        }
    }

private:
    static bool reads_columns(const Form& form) { return !form.empty() && form.back().column != none; }

    const Term& term_;
    std::span<const double> parameters_;
    Index stretch_rows_;
    /// For each form that reads columns, its values in the current stretch.
    std::vector<std::vector<double>> values_;
};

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
    FormValues forms(term, parameters);
    std::vector<double> values(term.rows);
    std::vector<const double*> columns(term.columns.size());
    for (Index b = 0; b < block_count(term.rows); ++b) {
        const RowBlock block = row_block(b, term.rows);
        std::ranges::transform(term.columns, columns.begin(), [&](const Column& c) { return c->data() + block.first; });
        forms.write(block, interpreter.forms());
        interpreter.forward({}, {block.lanes, columns});
        std::copy_n(interpreter.output(), block.lanes, values.data() + block.first);
    }
    return values;
}

double raw_objective(const Program& program, std::span<const double> parameters) {
    double total = program.constant;
    for (const Term& term : program.terms) {
        if (term.is_constraint()) {
            continue;
        }
        if (term.is_observed() && program.trimmed_share > 0) {
            const std::vector<double> losses = evaluate_rows(term, parameters);
            total += total_of_kept(losses, kept_weights(losses, *term.weights, program.trimmed_share));
        } else {
            total += weighted_total(term, parameters);
        }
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
