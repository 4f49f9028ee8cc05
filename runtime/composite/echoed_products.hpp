// Products for conjugate gradients in one pass over wide dense data, where H p = A^T C A p would take two. The image
// A p gives the curvature along p, and so the length of the step. Under a diagonal preconditioner M, the pass that then
// updates the residual r also finds its echo A M^-1 r, and the next image is that plus a multiple of the last.
//
// An intercept is kept at its best value in every direction, as exact centring would. With more parameters than rows
// the directions then stay in the span of the rows, and the penalty's small eigenvalues cost no iterations.

#pragma once

#include "runtime/composite/composite.hpp"
#include "runtime/design/column_products.hpp"

namespace dcmc::runtime::linear {

class EchoedProducts {
public:
    /// Whether f is one form over columns that are mostly dense, and too many but each short enough for the cache.
    static bool suit(const Composite& composite, const Layout& free);

    /// `gains` has M^-1 for the parameters in which that is diagonal, and otherwise 0. It refers to `added`.
    EchoedProducts(const Composite& composite, const Layout& free, const Vector& added, const Vector& gains);

    /// Makes the first step, in the intercept alone.
    void settle_intercept(Vector& step, Vector& residual);

    /// `direction` is M^-1 r, which is `scaled`, plus `kept` times the last. Completes it by the intercept's move, and
    /// returns the curvature along it.
    double curvature_along(Vector& direction, Vector scaled, double kept);

    /// residual -= length * (H + diag(added)) p. It must have no other change before the next direction.
    void advance(double length, const Vector& direction, Vector& residual);

private:
    const RowTerm& term_;
    int threads_;
    const Vector& added_;
    /// If there is a free one: its place, its image, C times that, and its curvature.
    int intercept_ = none;
    Matrix intercept_image_;
    Matrix intercept_pull_;
    double intercept_curvature_ = 0;
    /// The dense columns with a gain, their parameters, and the free parameters that are left.
    std::vector<CentredColumn> columns_;
    std::vector<int> parameters_;
    Layout others_;
    Vector coefficients_;
    Vector gains_;
    /// Empty before the first step.
    Vector echo_;
    Matrix image_;
    /// C A p.
    Matrix pull_;
};

} // namespace dcmc::runtime::linear
