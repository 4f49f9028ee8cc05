// A loss may depend only on the differences of its forms, as a softmax does. Moving the same column's coefficient in
// every form is then a direction in which only the penalty has curvature. A preconditioner that takes the forms one at
// a time cannot see that, so those directions are solved apart, and projected out of the rest.

#pragma once

#include "runtime/composite/composite.hpp"

namespace dcmc::runtime::linear {

class CommonMoves {
public:
    CommonMoves() = default;
    /// There are none unless the present curvature shows them. `added` is the rest of the Hessian's diagonal.
    CommonMoves(const Composite& composite, const Layout& free, const Vector& added);

    /// Takes the common moves' part out of a residual, and returns its solution.
    Vector take_out(Vector& residual) const;
    /// Replaces the common moves' part of a step by that solution.
    void put_back(const Vector& solution, Vector& step) const;

private:
    /// A column of parameters for each move, and each parameter's share of the move's curvature.
    Eigen::MatrixXi parameters_;
    Matrix shares_;
    Vector curvatures_;
};

} // namespace dcmc::runtime::linear
