// A term's exact derivatives in the user's parameters, along given directions. With t(g) the slopes of gate g, the
// Hessian is
//
//     sum over atoms f of  adjoint * T^T f'' T   +   sum over products a b of  adjoint * (t(a)^T t(b) + t(b)^T t(a)).
//
// A polyhedral kink has the slope of its active piece, and no curvature.

#pragma once

#include "runtime/circuit/block_interpreter.hpp"
#include "runtime/circuit/program.hpp"
#include "runtime/support/linear_algebra.hpp"

#include <functional>

namespace dcmc::runtime {

class RowDerivatives {
public:
    /// It refers to all three. Each column of `directions` is a change of the parameters.
    RowDerivatives(const Term& term, std::span<const double> theta, const Matrix& directions);
    RowDerivatives(const RowDerivatives&) = delete;
    RowDerivatives& operator=(const RowDerivatives&) = delete;
    ~RowDerivatives() = default;

    /// The output's slopes, with a row for each row of the block.
    const Matrix& slopes(RowBlock block);
    /// After `slopes`: adds the Hessian of that block's weighted sum.
    void add_hessian(Matrix& hessian);
    /// After `slopes`: each row's weighted second derivative along each direction.
    Matrix curvatures();

private:
    [[nodiscard]] Matrix slopes_of(const Form& form) const;
    /// It is given the parts of the Hessian, each as left^T diag(weights) right.
    using PartVisitor = std::function<void(const Matrix& left, const Vector& weights, const Matrix& right)>;

    void each_part(const PartVisitor& visit);
    void each_part_of_atom(int id, const PartVisitor& visit) const;
    [[nodiscard]] Eigen::Map<const Vector> lanes(const double* values) const { return {values, block_.lanes}; }

    const Term& term_;
    std::span<const double> theta_;
    const Matrix& directions_;
    DerivativePlan plan_;
    BlockInterpreter interpreter_;
    RowBlock block_;
    std::vector<const double*> columns_;
    /// For each gate that depends on the parameters, and for the output.
    std::vector<Matrix> slopes_;
};

inline Vector weights_in(const Term& term, RowBlock block) {
    return Eigen::Map<const Vector>(term.weights->data() + block.first, block.lanes);
}

} // namespace dcmc::runtime
