// The fit of a fixed design, which grids and enumerations compare.

#pragma once

#include "tests/runtime/programs.hpp"

#include <Eigen/Cholesky>

namespace dcmc::tests {

inline Vector least_squares(const Matrix& design, const Vector& y) {
    Matrix gram = design.transpose().lazyProduct(design);
    gram.diagonal().array() += 1e-12;
    return gram.llt().solve(design.transpose() * y);
}

inline double mean_squared_error(const Matrix& design, const Vector& y) {
    return (y - design * least_squares(design, y)).squaredNorm() / static_cast<double>(y.size());
}

} // namespace dcmc::tests
