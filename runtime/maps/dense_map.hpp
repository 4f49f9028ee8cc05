// A dense matrix X, stored a block of rows at a time, so that a pass over the rows reads memory once and in order:
//
//     | block 0: column 0, column 1, ... | block 1: column 0, column 1, ... | ...

#pragma once

#include "runtime/maps/linear_map.hpp"
#include "runtime/support/linear_algebra.hpp"

namespace dcmc::runtime {

class DenseMap final : public LinearMap {
public:
    using Block = Eigen::Map<Matrix, Eigen::Aligned16, Eigen::OuterStride<>>;
    using ConstBlock = Eigen::Map<const Matrix, Eigen::Aligned16, Eigen::OuterStride<>>;

    /// Its entries are left for the caller to set.
    DenseMap(Index rows, Index columns);

    [[nodiscard]] Index rows() const { return rows_; }
    [[nodiscard]] Index columns() const override { return columns_; }

    /// The block that starts at row `first`.
    [[nodiscard]] ConstBlock block(Index first) const;
    Block block(Index first);

    void apply(RowBlock rows, Index count, Strided<const double> betas, Strided<double> values) const override;
    void add_transposed(RowBlock rows, Index count, Strided<const double> adjoints,
                        Strided<double> gradients) const override;
    void apply_absolute(RowBlock rows, const double* beta, double* values) const override;
    void add_absolute_transposed(RowBlock rows, const double* factors, double* totals) const override;
    void add_squared_transposed(RowBlock rows, const double* factors, double* totals) const override;
    void select_row(Index row, std::vector<SparseEntry>& entries) const override;

    [[nodiscard]] DenseMap* dense() override { return this; }
    [[nodiscard]] const DenseMap* dense() const override { return this; }

private:
    Index rows_;
    Index columns_;
    /// From one column of a block to the next.
    Index stride_;
    Vector values_;
};

} // namespace dcmc::runtime
