#include "runtime/inference/sandwich.hpp"

#include "runtime/inference/row_derivatives.hpp"

#include <Eigen/Cholesky>

#include <algorithm>

namespace dcmc::runtime {
namespace {

Matrix hessian_of_penalty(const Program& program, std::span<const double> theta, const Matrix& directions) {
    Matrix hessian = Matrix::Zero(directions.cols(), directions.cols());
    for (const Term& term : program.terms) {
        if (!term.is_constraint() && !term.is_observed()) {
            RowDerivatives derivatives(term, theta, directions);
            for (Index b = 0; b < block_count(term.rows); ++b) {
                derivatives.slopes(row_block(b, term.rows));
                derivatives.add_hessian(hessian);
            }
        }
    }
    return hessian;
}

/// The seen directions, and those unseen ones that the penalty settles. Along the rest, H is 0.
Matrix curved_directions(const Program& program, std::span<const double> theta, const Identification& identification) {
    const Matrix& unseen = identification.unseen;
    if (unseen.cols() == 0) {
        return identification.seen;
    }
    const double size = hessian_of_penalty(program, theta, identification.units.asDiagonal()).cwiseAbs().maxCoeff();
    if (!(size > 0)) {
        return identification.seen;
    }
    const Matrix level = null_space_of(hessian_of_penalty(program, theta, unseen) / size).transpose();
    const Matrix settled = unseen * null_space_of(level);
    Matrix directions(unseen.rows(), identification.seen.cols() + settled.cols());
    directions.leftCols(identification.seen.cols()) = identification.seen;
    directions.rightCols(settled.cols()) = settled;
    return directions;
}

/// For each unit of weight.
Vector mean_slopes(const Term& loss, RowDerivatives& derivatives, Index directions) {
    Vector sum = Vector::Zero(directions);
    double total = 0;
    for (Index b = 0; b < block_count(loss.rows); ++b) {
        const RowBlock block = row_block(b, loss.rows);
        const Vector weights = weights_in(loss, block);
        sum += derivatives.slopes(block).transpose() * weights;
        total += weights.sum();
    }
    return sum / total;
}

} // namespace

std::optional<Sandwich> sandwich_of(const Program& program, std::span<const double> theta,
                                    const Identification& identification, std::span<const Index> groups,
                                    const Matrix& quantities) {
    const Matrix directions = curved_directions(program, theta, identification);
    const Term& loss = program.terms[program.loss()];
    const Index count = std::ranges::max(groups) + 1;
    Matrix hessian = hessian_of_penalty(program, theta, directions);
    Matrix spread = Matrix::Zero(directions.cols(), directions.cols());
    Matrix sums = Matrix::Zero(count < loss.rows ? count : 0, directions.cols());
    RowDerivatives derivatives(loss, theta, directions);
    const Vector mean = mean_slopes(loss, derivatives, directions.cols());
    for (Index b = 0; b < block_count(loss.rows); ++b) {
        const RowBlock block = row_block(b, loss.rows);
        const Matrix scores =
            weights_in(loss, block).asDiagonal() * (derivatives.slopes(block).rowwise() - mean.transpose());
        derivatives.add_hessian(hessian);
        if (sums.rows() == 0) {
            spread.noalias() += scores.transpose() * scores;
        }
        for (Index i = 0; sums.rows() > 0 && i < block.lanes; ++i) {
            sums.row(groups[block.first + i]) += scores.row(i);
        }
    }
    spread.noalias() += sums.transpose() * sums;
    const Eigen::LLT<Matrix> factor(hessian);
    if (factor.info() != Eigen::Success || !hessian.allFinite()) {
        return std::nullopt;
    }
    const Matrix along = (quantities * directions).transpose();
    Matrix influence = along; // NOLINT(performance-unnecessary-copy-initialization): it is solved in place.
    factor.solveInPlace(influence);
    const Matrix spread_influence = spread * influence;
    factor.solveInPlace(spread);
    return Sandwich{influence.cwiseProduct(spread_influence).colwise().sum().transpose().cwiseMax(0).cwiseSqrt(),
                    directions * influence, influence.cwiseProduct(along).colwise().sum().transpose(),
                    spread.trace() / static_cast<double>(2 * spread.rows())};
}

} // namespace dcmc::runtime
