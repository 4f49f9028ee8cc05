#pragma once

#include "runtime/circuit/block_interpreter.hpp"
#include "runtime/scaling/problem.hpp"

#include <memory>

namespace dcmc::runtime {

/// The Hessian in phi, and its factorisation.
///
/// It is dense for few parameters or many rows. Otherwise it is held as a sparse matrix, from the
/// terms without data, plus one rank-one term for each curved row, and solved in the space of those
/// rows by the Woodbury identity.
class NewtonSystem {
public:
    static std::unique_ptr<NewtonSystem> for_problem(const Problem& problem);
    static bool is_low_rank(Index parameters, Index rows) { return parameters > 200 && parameters > 2 * rows; }

    NewtonSystem() = default;
    NewtonSystem(const NewtonSystem&) = delete;
    NewtonSystem& operator=(const NewtonSystem&) = delete;
    virtual ~NewtonSystem() = default;

    /// Whether terms over the data are to come summed, through `add_gram`, rather than row by row.
    [[nodiscard]] virtual bool takes_gram() const = 0;

    virtual void clear() = 0;

    /// Adds C^T H C for the stage's coefficients C. Only H's lower triangle is set; H may be overwritten.
    virtual void add_gram(const ScaledTerm& stage, Matrix& hessian) = 0;
    virtual void add_rows(const ScaledTerm& stage, const RankOne& term, Index first_row) = 0;

    /// Adds v v^T.
    virtual void add_outer(const Vector& v) = 0;

    /// Factors the matrix plus shift * I, with a larger shift where rounding demands it.
    /// False if the matrix is not finite.
    virtual bool factor(double shift) = 0;
    [[nodiscard]] virtual Vector solve(const Vector& right) const = 0;
};

} // namespace dcmc::runtime
