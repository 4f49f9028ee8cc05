// With more parameters than rows, the Newton matrix is inverted in the space of the rows (Woodbury):
//
//     (R + A^T h A)^-1 = R^-1 - R^-1 A^T s (I + s K s)^-1 s A R^-1,     s = sqrt(h),  K = A R^-1 A^T.
//
// K is kept while the diagonal R stays the same, so a new h costs only a factor.

#pragma once

#include "runtime/composite/composite.hpp"

namespace dcmc::runtime::linear {

class KernelFactor {
public:
    /// It is infinite unless f is one term with a single form and no shifted columns, and nearly all of the diagonal is
    /// positive.
    [[nodiscard]] double cost(const Composite& composite, const Layout& free, const Vector& added) const;

    bool factorise(const Composite& composite, const Layout& free, const Vector& added);

    /// It costs a product with the data.
    [[nodiscard]] Vector solve(const Composite& composite, const Vector& residual) const;

private:
    [[nodiscard]] bool has_kernel_for(const Layout& free, const Vector& added) const;

    std::vector<int> parameters_;
    Vector added_;
    Vector inverse_;
    Matrix kernel_;
    Vector roots_;
    Matrix lower_;
};

} // namespace dcmc::runtime::linear
