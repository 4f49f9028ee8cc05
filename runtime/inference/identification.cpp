#include "runtime/inference/identification.hpp"

#include "runtime/inference/row_derivatives.hpp"
#include "runtime/referee/raw_term.hpp"
#include "runtime/referee/violation.hpp"

#include <Eigen/QR>

#include <algorithm>
#include <cmath>

namespace dcmc::runtime {
namespace {

/// A column of length 1 that comes this near to the span of others is in it. Rounding leaves about 1e-15, and a minute
/// of Unix time has 1e-8.
constexpr double least_pivot = 1e-11;
/// The cosine between a quantity's slopes and an unseen direction that is taken for rounding.
constexpr double most_unseen_cosine = 1e-7;
/// An inequality within this share of its terms is active. A fit ends within rounding of those that bind.
constexpr double active_share = 1e-8;

using PivotedQr = Eigen::ColPivHouseholderQR<Matrix>;

/// Keeps a matrix with the same Gram matrix as all the rows that it is given, and no more rows than columns.
class StackedRows {
public:
    explicit StackedRows(Index columns) : rows_(0, columns) {}

    void add(const Matrix& more) {
        rows_.conservativeResize(rows_.rows() + more.rows(), Eigen::NoChange);
        rows_.bottomRows(more.rows()) = more;
        if (rows_.rows() > 2 * rows_.cols() + max_lanes) {
            const PivotedQr qr(rows_);
            const Matrix upper = qr.matrixQR().topRows(rows_.cols()).triangularView<Eigen::Upper>();
            rows_ = upper * qr.colsPermutation().transpose();
        }
    }

    [[nodiscard]] const Matrix& rows() const { return rows_; }

private:
    Matrix rows_;
};

/// With rows = Q [R S] for a regular triangle R: the columns of [1 / R; 0] and of [-S / R; I].
std::pair<Matrix, Matrix> split_by_rank(const Matrix& rows) {
    const Index size = rows.cols();
    if (rows.size() == 0) {
        return {Matrix(size, 0), Matrix::Identity(size, size)};
    }
    const PivotedQr qr(rows);
    const Index rank = (qr.matrixQR().diagonal().array().abs() > least_pivot).count();
    Matrix directions = Matrix::Identity(size, size);
    directions.topRightCorner(rank, size - rank) = -qr.matrixQR().topRightCorner(rank, size - rank);
    const Matrix triangle = qr.matrixQR().topLeftCorner(rank, rank);
    Matrix top = directions.topRows(rank);
    triangle.triangularView<Eigen::Upper>().solveInPlace(top);
    directions.topRows(rank) = top;
    const Matrix ordered = qr.colsPermutation() * directions;
    Matrix null = ordered.rightCols(size - rank);
    for (Index k = 0; k < null.cols(); ++k) {
        null.col(k).normalize();
    }
    return {ordered.leftCols(rank), null};
}

Matrix slopes_in_rows(const Program& program, std::span<const double> theta) {
    const Matrix identity = Matrix::Identity(std::ssize(theta), std::ssize(theta));
    StackedRows stack(identity.cols());
    for (const Term& term : program.terms) {
        if (term.is_observed() && (!term.is_constraint() || term.averaged)) {
            RowDerivatives derivatives(term, theta, identity);
            for (Index b = 0; b < block_count(term.rows); ++b) {
                const RowBlock block = row_block(b, term.rows);
                stack.add(weights_in(term, block).asDiagonal() * derivatives.slopes(block));
            }
        }
    }
    return stack.rows();
}

/// Adds the unit normal of each active row. True if there is one.
bool add_normals(const Term& term, std::span<const double> theta, std::span<const double> sizes, const Matrix& scaling,
                 StackedRows& normals) {
    RawTerm raw(term);
    RowDerivatives derivatives(term, theta, scaling);
    bool is_active = false;
    const auto add_if_active = [&](double value, double terms, const Vector& slopes) {
        if (term.role == Role::Equality || value >= -active_share * terms) {
            normals.add(slopes.normalized().transpose());
            is_active = true;
        }
    };
    double mean = 0;
    double mean_terms = 0;
    Vector mean_slopes = Vector::Zero(scaling.cols());
    for (Index b = 0; b < block_count(term.rows); ++b) {
        const RowBlock block = row_block(b, term.rows);
        const double* values = raw.evaluate(block, theta);
        const double* terms = raw.terms(sizes);
        const Matrix& slopes = derivatives.slopes(block);
        for (Index i = 0; i < block.lanes; ++i) {
            if (const double weight = (*term.weights)[block.first + i]; term.averaged) {
                mean += weight * values[i];
                mean_terms += weight * terms[i];
                mean_slopes += weight * slopes.row(i).transpose();
            } else {
                add_if_active(values[i], terms[i], slopes.row(i).transpose());
            }
        }
    }
    if (term.averaged) {
        add_if_active(mean, mean_terms, mean_slopes);
    }
    return is_active;
}

} // namespace

Matrix null_space_of(const Matrix& rows) {
    return split_by_rank(rows).second;
}

Identification::Identification(const Program& program, std::span<const double> theta) : units(std::ssize(theta)) {
    const Matrix slopes = slopes_in_rows(program, theta);
    for (Index j = 0; j < units.size(); ++j) {
        const double length = slopes.col(j).norm();
        units[j] = length > 0 ? 1 / length : 1;
    }
    const Matrix scaling = units.asDiagonal();
    StackedRows normals(units.size());
    for (Index j = 0; j < units.size(); ++j) {
        if (is_on_landmark(program.parameters[j], theta[j])) {
            normals.add(scaling.row(j) / units[j]);
        }
    }
    const std::vector<double> sizes = parameter_sizes(program, theta);
    for (const Term& term : program.terms) {
        if (term.is_constraint() && add_normals(term, theta, sizes, scaling, normals)) {
            is_on_boundary = is_on_boundary || term.role != Role::Equality || !term.is_convex();
        }
    }
    const Matrix allowed = units.asDiagonal() * null_space_of(normals.rows());
    const auto [whitening, null] = split_by_rank(slopes * allowed);
    seen = allowed * whitening;
    unseen = allowed * null;
}

bool Identification::identifies(const Vector& slopes) const {
    const double allowed = most_unseen_cosine * slopes.cwiseProduct(units).norm();
    const Vector changes = unseen.transpose() * slopes;
    return (changes.array().abs() <= allowed).all();
}

} // namespace dcmc::runtime
