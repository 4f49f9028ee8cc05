// A matrix X with a row for each row of a term, such that a form's values are X beta. This is all that the solver asks
// of the data's storage:
//
//     apply           X beta, for the values of the forms;
//     transpose       X^T a, for the gradient;
//     absolute        the same with |X|, for the sizes of the terms of those sums;
//     select a row    x_i, for Newton systems that take the Hessian sum_i w_i x_i x_i^T one row at a time;
//     Gram            that sum itself, by rank-k updates of dense blocks (see newton/gram.hpp).
//
// A map is made by a `Basis`, which holds the user's own numbers.

#pragma once

#include "runtime/support/block.hpp"

#include <vector>

namespace dcmc::runtime {

class DenseMap;

/// One entry of a sparse vector.
struct SparseEntry {
    Index index = 0;
    double value = 0;
};

class LinearMap {
public:
    LinearMap() = default;
    LinearMap(const LinearMap&) = delete;
    LinearMap& operator=(const LinearMap&) = delete;
    virtual ~LinearMap() = default;

    [[nodiscard]] virtual Index columns() const = 0;

    /// values[f] = X betas[f] in the rows of the block, for each of `count` forms.
    virtual void apply(RowBlock block, Index count, Strided<const double> betas, Strided<double> values) const = 0;

    /// gradients[f] += X^T adjoints[f] over the rows of the block, likewise.
    virtual void add_transposed(RowBlock block, Index count, Strided<const double> adjoints,
                                Strided<double> gradients) const = 0;

    /// values = |X| beta, with |X| the absolute values of the entries. It bounds rounding errors.
    virtual void apply_absolute(RowBlock block, const double* beta, double* values) const = 0;

    /// totals += |X|^T factors, and totals += (X * X)^T factors with the entries squared.
    virtual void add_absolute_transposed(RowBlock block, const double* factors, double* totals) const = 0;
    virtual void add_squared_transposed(RowBlock block, const double* factors, double* totals) const {
        add_absolute_transposed(block, factors, totals); // Right for entries of 0 and 1.
    }

    /// Replaces `entries` by those of one row.
    virtual void select_row(Index row, std::vector<SparseEntry>& entries) const = 0;

    /// Whether X is one column of ones.
    [[nodiscard]] virtual bool is_ones() const { return false; }

    /// Null unless X is stored as dense blocks.
    [[nodiscard]] virtual DenseMap* dense() { return nullptr; }
    [[nodiscard]] virtual const DenseMap* dense() const { return nullptr; }

    /// Whether every row has an entry in every column, so that the Gram matrix is dense.
    [[nodiscard]] bool has_dense_gram() const { return is_ones() || dense() != nullptr; }
};

} // namespace dcmc::runtime
