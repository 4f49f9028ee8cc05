#include "runtime/inference/diagnosis.hpp"

#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/inference/row_derivatives.hpp"
#include "runtime/referee/violation.hpp"

namespace dcmc::runtime {
namespace {

/// A rise below this share of the objective may be rounding, in an exact fit or where large terms cancel.
constexpr double least_seen_rise = 1e-10;

/// `parts_in` gives a block's rows by the quantities.
Vector effective_groups(Index rows, Index quantities, std::span<const Index> groups,
                        const std::function<Matrix(RowBlock)>& parts_in) {
    const Index count = std::ranges::max(groups) + 1;
    Matrix of_groups = Matrix::Zero(count < rows ? count : 0, quantities);
    Vector sums = Vector::Zero(quantities);
    Vector squares = sums;
    const auto add = [&](const Matrix& parts) {
        sums += parts.cwiseAbs().colwise().sum().transpose();
        squares += parts.colwise().squaredNorm().transpose();
    };
    for (Index b = 0; b < block_count(rows); ++b) {
        const RowBlock block = row_block(b, rows);
        const Matrix parts = parts_in(block);
        if (count == rows) {
            add(parts);
        }
        for (Index i = 0; count < rows && i < block.lanes; ++i) {
            of_groups.row(groups[block.first + i]) += parts.row(i);
        }
    }
    if (count < rows) {
        add(of_groups);
    }
    return (squares.array() > 0).select(sums.cwiseAbs2().cwiseQuotient(squares), static_cast<double>(count));
}

} // namespace

Vector groups_behind_curvature(const Program& program, std::span<const double> theta, std::span<const Index> groups,
                               const Sandwich& sandwich) {
    const Index quantities = sandwich.influence.cols();
    Vector without_data = Vector::Zero(quantities); // Each row has its share of this.
    for (const Term& term : program.terms) {
        if (!term.is_constraint() && !term.is_observed()) {
            RowDerivatives derivatives(term, theta, sandwich.influence);
            for (Index b = 0; b < block_count(term.rows); ++b) {
                derivatives.slopes(row_block(b, term.rows));
                without_data += derivatives.curvatures().colwise().sum().transpose();
            }
        }
    }
    const Term& loss = program.terms[program.loss()];
    RowDerivatives derivatives(loss, theta, sandwich.influence);
    return effective_groups(loss.rows, quantities, groups, [&](RowBlock block) -> Matrix {
        const Vector weights = weights_in(loss, block);
        derivatives.slopes(block);
        return weights.asDiagonal() * (derivatives.curvatures() + weights * without_data.transpose());
    });
}

Vector groups_behind_slopes(const Program& program, std::span<const double> theta, std::span<const Index> groups,
                            const Identification& identification, const Matrix& quantities) {
    const Matrix along = (quantities * identification.seen).transpose();
    const Matrix directions = identification.seen * along;
    const Term& loss = program.terms[program.loss()];
    RowDerivatives derivatives(loss, theta, directions);
    return effective_groups(loss.rows, directions.cols(), groups, [&](RowBlock block) -> Matrix {
        return (weights_in(loss, block).asDiagonal() * derivatives.slopes(block)).cwiseAbs2();
    });
}

Interval rise_over_prediction(const Program& program, std::span<const double> theta, double objective,
                              const Sandwich& sandwich, Index quantity) {
    Interval ratios{1, 1};
    const double rise = sandwich.usual_rise;
    if (!(sandwich.curvatures[quantity] > 0 && rise > least_seen_rise * std::abs(objective))) {
        return ratios;
    }
    const Eigen::Map<const Vector> fit(theta.data(), std::ssize(theta));
    const Vector step = std::sqrt(2 * rise / sandwich.curvatures[quantity]) * sandwich.influence.col(quantity);
    if (!(step.cwiseAbs().array() > least_seen_rise * fit.cwiseAbs().array()).any()) {
        return ratios;
    }
    for (const double side : {-1.0, 1.0}) {
        const Vector moved = fit + side * step;
        if (violation_at(program, span_of(moved)).is_feasible()) {
            const double ratio = (raw_objective(program, span_of(moved)) - objective) / rise;
            ratios = {std::min(ratios.low, ratio), std::max(ratios.high, std::isnan(ratio) ? infinity : ratio)};
        }
    }
    return ratios;
}

} // namespace dcmc::runtime
