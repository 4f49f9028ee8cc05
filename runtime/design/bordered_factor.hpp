// The Cholesky factor of an assembly [D B^T; B S] (see assembly.hpp). S gets a sparse factor, in an order of minimum
// degree, and D a dense one, of its Schur complement D - B^T S^-1 B. So an indexed block or a chain costs time in
// proportion to its length.

#pragma once

#include "runtime/design/assembly.hpp"

#include <memory>

namespace dcmc::runtime::linear {

class BorderedFactor {
public:
    BorderedFactor();
    BorderedFactor(const BorderedFactor&) = delete;
    BorderedFactor& operator=(const BorderedFactor&) = delete;
    ~BorderedFactor();

    /// Orders S, and returns the multiplications of its factor, or infinity if that would hold more than so many
    /// entries.
    double analyse(const Assembly& assembly, double most_entries);

    /// In place of `analyse`, for an S of dense blocks, which fills in no order.
    void keep_order(const Assembly& assembly);

    /// The pattern of S must be the one that was analysed, unless S is diagonal. The diagonal is raised by as small a
    /// share as makes the matrix definite. False if no share does.
    bool factorise(const Assembly& assembly);

    /// Multiplies by the inverse, in the order of the places.
    void solve(Vector& vector) const;

    /// The least share of a diagonal entry that elimination has left. Its root is the sine of the angle between that
    /// column and those before it.
    [[nodiscard]] double least_pivot_share() const;

private:
    struct Parts;
    std::unique_ptr<Parts> parts_;
};

/// Overwrites the lower triangle of a symmetric matrix with its Cholesky factor. False if it is not definite.
bool factorise_in_place(Eigen::Ref<Matrix> matrix);

/// Adds scale * X X^T to a lower triangle.
void add_outer_products(const Matrix& columns, double scale, Matrix& lower);

/// Solve L x = b and L^T x = b in place, for a lower triangle L.
void solve_lower(const Eigen::Ref<const Matrix>& lower, Eigen::Ref<Matrix> columns);
void solve_lower_transposed(const Eigen::Ref<const Matrix>& lower, Eigen::Ref<Matrix> columns);

} // namespace dcmc::runtime::linear
