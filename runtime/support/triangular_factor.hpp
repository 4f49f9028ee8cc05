// The factor R of a tall matrix A = Q R, with R^T R = A^T A, found a few rows at a time and without forming A^T A,
// which would square the condition number.

#pragma once

#include "runtime/support/linear_algebra.hpp"

namespace dcmc::runtime {

class TriangularFactor {
public:
    explicit TriangularFactor(Index columns);

    void add_rows(const Eigen::Ref<const Matrix>& rows);

    /// Square, and triangular but for the order of its columns.
    [[nodiscard]] Matrix finish();

private:
    void compress();

    Matrix stack_;
    Index filled_;
};

/// A P = Q R for a square A. The diagonal of R falls, and `order` lists the columns of A as P takes them.
struct PivotedFactor {
    Matrix upper;
    std::vector<Index> order;

    /// How many entries of the diagonal are more than this share of the first.
    [[nodiscard]] Index rank(double threshold) const;
};

PivotedFactor pivoted_factor(const Matrix& square);

/// A column is determined by the others if this share of it is left: some thousands of roundings.
inline constexpr double rank_threshold = 1e-12;

} // namespace dcmc::runtime
