// The vectors and matrices of the runtime, which are Eigen's.

#pragma once

#include "runtime/support/index.hpp"

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <span>
#include <vector>

namespace dcmc::runtime {

using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using SparseMatrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;
using Triplet = Eigen::Triplet<double, Index>;

inline std::span<double> span_of(Vector& vector) {
    return {vector.data(), static_cast<std::size_t>(vector.size())};
}

inline std::span<const double> span_of(const Vector& vector) {
    return {vector.data(), static_cast<std::size_t>(vector.size())};
}

/// Entries at one place add up, and zeros are left out.
SparseMatrix sparse_matrix(Index rows, Index columns, const std::vector<Triplet>& entries);

/// a * b, without the entries that cancel to rounding error.
SparseMatrix pruned_product(const SparseMatrix& a, const SparseMatrix& b);

} // namespace dcmc::runtime
