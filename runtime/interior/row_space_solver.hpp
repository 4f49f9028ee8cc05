// Solves  R d + A^T y = r,  y = h (A d) + pull  for a diagonal R and one form in each row, by conjugate gradients in y.
// Near the end of an interior method h runs from 1e-10 to 1e10. That ruins the system in d, and leaves this one as well
// conditioned as the rows are independent. Whatever the iteration leaves, the first equation holds exactly.
//
// The heavy parameters, whose |column|^2 / R is largest, stay in the system as constraints, and have a dense factor in
// the preconditioner. That takes out intercepts, common words and the support of a lasso. Their number doubles when the
// products of a solve have cost as much as the larger factor will.

#pragma once

#include "runtime/composite/composite.hpp"
#include "runtime/design/bordered_factor.hpp"

namespace dcmc::runtime::linear {

class RowSpaceSolver {
public:
    /// Whether the terms are one over the data with a single form, and separable ones.
    [[nodiscard]] static bool suits(const Composite& composite);

    explicit RowSpaceSolver(Composite& composite);

    /// For a new h, and R = added + the curvature of the separable terms. An infinite entry holds its parameter.
    void prepare(const Vector& added);

    struct Solution {
        Vector step;
        /// The A d that y stands for.
        Vector implied;
    };

    /// It ends when the sum over the rows of importance * |A d - implied| is at most 1. It begins from the latest
    /// solution since `prepare`.
    Solution solve(const Vector& residual, const Vector& pull, const Vector& importance);

    [[nodiscard]] RowTerm& loss() const { return loss_; }

private:
    /// y, the heavy parameters' d, and their A d.
    struct Point {
        Vector rows;
        Vector heavy;
        Vector image;
    };

    [[nodiscard]] Layout heaviest(Index count) const;
    [[nodiscard]] double cost_of(const Layout& heavy) const;
    void factorise();
    /// Solves the system with the diagonal of the light columns' part in place of that part.
    [[nodiscard]] Point precondition(const Vector& in_rows, const Vector& in_heavy) const;
    [[nodiscard]] Vector transposed(const Vector& in_rows, const Layout& only) const;
    [[nodiscard]] Vector applied(const Vector& step) const;

    Composite& composite_;
    RowTerm& loss_;
    Vector column_squares_;
    Vector diagonal_;
    /// 1 / h, and the inverse of that plus the light columns' diagonal.
    Vector softness_;
    Vector row_factors_;
    /// 1 / R for a light parameter, and 0 for a heavy one.
    Vector light_inverse_;
    Layout heavy_;
    Layout light_;
    BorderedFactor factor_;
    Index heavy_count_ = 0;
    double spent_ = 0;
    double larger_cost_ = 0;
    Vector latest_rows_;
};

} // namespace dcmc::runtime::linear
