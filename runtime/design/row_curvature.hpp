// The Hessian of each row of a term in its forms, as diag(d) + the sum of sign * v v^T. A softmax over K classes has
// one v, so a product costs 2 K for a row, and not K^2.

#pragma once

#include "runtime/circuit/block_interpreter.hpp"
#include "runtime/support/linear_algebra.hpp"

#include <map>

namespace dcmc::runtime::linear {

class RowCurvature {
public:
    struct Coupling {
        double sign = 1;
        /// In rising order, with a column of `vectors` for each.
        std::vector<int> forms;
        Matrix vectors;
    };

    /// Makes it 0.
    void reset(Index rows, Index forms);

    /// Takes the curvature of an interpreter that has made its backward pass on the block from this row.
    void add_block(BlockInterpreter& interpreter, Index first);

    /// Adds weight * v v^T in each row, for the rows v of `vectors`.
    void add_rank_one(const Eigen::ArrayXd& weights, const Matrix& vectors);

    /// Multiplies each row of `changes` by its Hessian.
    void multiply(Matrix& changes) const;

    /// The entry (k, l) of each row's Hessian. It is empty if no row can have one.
    [[nodiscard]] Vector entries(int k, int l) const;

    [[nodiscard]] const Matrix& diagonal() const { return diagonal_; }
    [[nodiscard]] const std::vector<Coupling>& couplings() const { return couplings_; }

private:
    /// The couplings that one gate has emitted, and how many of them the present block has used.
    struct Emitter {
        std::vector<int> couplings;
        std::size_t used = 0;
    };

    Matrix& vectors_for(Emitter& emitter, double sign, std::span<const int> forms);

    Matrix diagonal_;
    std::vector<Coupling> couplings_;
    std::map<std::pair<const int*, double>, Emitter> emitters_;
    /// Those of `add_rank_one`.
    Emitter whole_;
};

} // namespace dcmc::runtime::linear
