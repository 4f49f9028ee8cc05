#include "runtime/scaling/problem.hpp"

#include "runtime/scaling/scaling.hpp"
#include "runtime/support/lanes.hpp"

#include <cmath>
#include <memory>
#include <sys/mman.h>

namespace dcmc::runtime {
namespace {

/// Filling a large array page by page costs more than reading it several times. The advice may be ignored.
void prefer_huge_pages([[maybe_unused]] Vector& values) {
#ifdef MADV_HUGEPAGE
    constexpr std::size_t page = std::size_t{1} << 21U;
    void* start = values.data();
    std::size_t bytes = values.size() * sizeof(double);
    if (std::align(page, page, start, bytes) != nullptr) {
        madvise(start, bytes / page * page, MADV_HUGEPAGE);
    }
#endif
}

ScaledTerm scaled_term_of(const Term& term) {
    ScaledTerm stage;
    stage.term = &term;
    Circuit circuit = term.circuit;
    if (stage.is_constraint() && !term.averaged) {
        circuit.push_back(atom_gate(circuit, indicator_of(term.role), {static_cast<int>(circuit.size()) - 1}));
    }
    stage.plan = source_plan(circuit);
    for (const Column& column : term.columns) {
        stage.moments.push_back(moments_of(*column, *term.weights));
        if (!term.over_data) { // These rows are separate summands, whose constants do not form a sample.
            stage.moments.back() = {stage.moments.back().size(), 0};
        }
    }
    return stage;
}

double largest_in_rows(const SparseMatrix& matrix, Index first, Index count) {
    double largest = 0;
    for (Index row = first; row < first + count; ++row) {
        for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
            largest = std::max(largest, std::abs(entry.value()));
        }
    }
    return largest;
}

void measure_units(ScaledTerm& stage) {
    const Term& term = *stage.term;
    const Index rows = term.over_data ? 1 : term.rows;
    stage.units.resize(rows, std::ssize(stage.plan.circuit));
    stage.output_units.resize(rows);
    std::vector<double> forms(stage.forms.size());
    std::vector<Moments> columns = stage.moments;
    for (Index row = 0; row < rows; ++row) {
        for (Index f = 0; f < std::ssize(forms); ++f) {
            const auto [design, offset] = stage.forms[f];
            forms[f] =
                largest_in_rows(stage.coefficients, offset + row, term.over_data ? stage.designs[design].columns() : 1);
        }
        for (Index c = 0; c < std::ssize(columns) && !term.over_data; ++c) {
            columns[c] = {(*term.columns[c])[row], 0};
        }
        const GateUnits units = natural_units(stage.plan.circuit, columns, forms);
        stage.units.row(row) = Eigen::Map<const Vector>(units.arguments.data(), stage.units.cols());
        stage.output_units[row] = units.output;
    }
    stage.weights = Eigen::Map<const Vector>(term.weights->data(), term.rows);
}

/// That of the loss over the data if there is one, else that of the largest summand.
double objective_unit_of(const std::vector<ScaledTerm>& terms) {
    double largest = 0;
    for (const ScaledTerm& stage : terms) {
        if (stage.is_constraint()) {
            continue;
        }
        if (stage.term->over_data) {
            return stage.output_units[0];
        }
        largest = std::max(largest, stage.weights.cwiseProduct(stage.output_units).maxCoeff());
    }
    return largest > 0 ? largest : 1;
}

} // namespace

Design::Design(Index rows, Index columns)
    : rows_(rows), columns_(columns), stride_(std::min(max_lanes, (rows + 7) / 8 * 8)),
      values_((rows + max_lanes - 1) / max_lanes * stride_ * columns) {
    prefer_huge_pages(values_);
}

Design::ConstBlock Design::block(Index first) const {
    return {values_.data() + first * columns_, std::min(max_lanes, rows_ - first), columns_,
            Eigen::OuterStride<>(stride_)};
}

Design::Block Design::block(Index first) {
    return {values_.data() + first * columns_, std::min(max_lanes, rows_ - first), columns_,
            Eigen::OuterStride<>(stride_)};
}

const Atom& indicator_of(Role role) {
    return role == Role::Equality ? atoms::zero() : atoms::nonpositive();
}

Problem::Problem(const Program& source) : program(&source) {
    for (const Term& term : source.terms) {
        terms.push_back(scaled_term_of(term));
    }
    choose_coordinates(*this);
    for (ScaledTerm& stage : terms) {
        measure_units(stage);
    }
    objective_unit = objective_unit_of(terms);
    for (ScaledTerm& stage : terms) {
        has_constraints |= stage.is_constraint();
        if (!stage.is_constraint()) {
            stage.weights /= objective_unit;
            floor += stage.weights.sum() * stage.term->circuit.back().range.low;
        } else if (!stage.term->over_data) {
            stage.weights = stage.output_units.cwiseInverse();
        } else if (!stage.term->averaged) {
            // Between the weight that suits a few active rows and the one that suits many.
            stage.weights.setConstant(1 / (stage.output_units[0] * std::sqrt(static_cast<double>(stage.rows()))));
        }
    }
}

} // namespace dcmc::runtime
