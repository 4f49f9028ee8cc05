// Products with dense columns as they lie in the table. A column is centred as it is read, so no copy is made, and a
// year or a Unix time loses no digits. The order of every sum depends on the sizes alone, never on the threads.

#pragma once

#include "runtime/support/linear_algebra.hpp"

namespace dcmc::runtime::linear {

/// values[i] - centre in row i.
struct CentredColumn {
    const double* values = nullptr;
    double centre = 0;
};

/// values += X factors, with a row of factors for each column of X.
void add_combinations(std::span<const CentredColumn> columns, const Matrix& factors, Matrix& values, int threads);

/// net = X^T adjoints, and, unless it is null, gross = |X|^T |adjoints|.
void transposed_products(std::span<const CentredColumn> columns, const Matrix& adjoints, Matrix& net, Matrix* gross,
                         int threads);

/// Sets dots = X^T adjoints, and returns X (offsets + gains * dots). A column is read from memory once for both.
Vector echoed_products(std::span<const CentredColumn> columns, const Vector& adjoints, const Vector& offsets,
                       const Vector& gains, Vector& dots, int threads);

/// The sum of weights * x^2.
double weighted_squares(CentredColumn column, const Eigen::Ref<const Vector>& weights);

/// The columns of X^T diag(weights) X from `first` on, filled down to the diagonal at least. Rows of weight 0 cost
/// nothing.
Matrix weighted_gram(std::span<const CentredColumn> columns, Index first, const Eigen::Ref<const Vector>& weights,
                     int threads);

} // namespace dcmc::runtime::linear
