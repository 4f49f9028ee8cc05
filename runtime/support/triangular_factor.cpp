#include "runtime/support/triangular_factor.hpp"

#include <Eigen/QR>
#include <algorithm>

namespace dcmc::runtime {
namespace {

/// Rows are factored at least so many at a time, so that refactoring the triangle above them costs little.
constexpr Index least_stacked_rows = 1024;

} // namespace

TriangularFactor::TriangularFactor(Index columns)
    : stack_(columns + std::max(least_stacked_rows, 2 * columns), columns), filled_(columns) {
    stack_.topRows(columns).setZero();
}

void TriangularFactor::add_rows(const Eigen::Ref<const Matrix>& rows) {
    for (Index first = 0; first < rows.rows();) {
        if (filled_ == stack_.rows()) {
            compress();
        }
        const Index count = std::min(rows.rows() - first, stack_.rows() - filled_);
        stack_.middleRows(filled_, count) = rows.middleRows(first, count);
        filled_ += count;
        first += count;
    }
}

void TriangularFactor::compress() {
    const Index width = stack_.cols();
    const Eigen::ColPivHouseholderQR<Matrix> qr(stack_.topRows(filled_));
    const Matrix upper = qr.matrixR().topRows(width).triangularView<Eigen::Upper>();
    stack_.topRows(width) = upper * qr.colsPermutation().transpose();
    filled_ = width;
}

Matrix TriangularFactor::finish() {
    compress();
    return stack_.topRows(stack_.cols());
}

Index PivotedFactor::rank(double threshold) const {
    return (upper.diagonal().array().abs() > threshold * std::abs(upper(0, 0))).count();
}

PivotedFactor pivoted_factor(const Matrix& square) {
    const Eigen::ColPivHouseholderQR<Matrix> qr(square);
    const auto& order = qr.colsPermutation().indices();
    return {qr.matrixR().triangularView<Eigen::Upper>(), {order.begin(), order.end()}};
}

} // namespace dcmc::runtime
