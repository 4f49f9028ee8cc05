// The linear system (H + shift I) x = b of a Newton step, for a positive semidefinite Hessian H in phi. A system pulls
// H from a source in whatever form suits it, and callers see only solutions. There is a file for each kind:
//
//     dense       H as a matrix, and its Cholesky factor: parameters^3 / 3 operations;
//     low rank    H as a sparse matrix plus a column for each row with curvature: parameters * rows^2.

#pragma once

#include "runtime/newton/hessian.hpp"
#include "runtime/scaling/problem.hpp"

#include <array>
#include <memory>

namespace dcmc::runtime {

class NewtonSystem {
public:
    NewtonSystem() = default;
    NewtonSystem(const NewtonSystem&) = delete;
    NewtonSystem& operator=(const NewtonSystem&) = delete;
    virtual ~NewtonSystem() = default;

    /// Makes the source's Hessian the matrix. It asks for at least one pass, and may ask for more in `solve`, so the
    /// source must last until then.
    virtual void pull(HessianSource& source, Precision precision) = 0;

    /// Prepares to solve with this shift, or with a larger one where rounding demands it. False if H is not finite.
    virtual bool set_shift(double shift) = 0;

    /// Works until the residual is at most tolerance * |right|, or is as small as rounding lets this kind make it.
    [[nodiscard]] virtual Vector solve(const Vector& right, double tolerance) const = 0;
};

/// These refer to the problem, which must outlive them.
std::unique_ptr<NewtonSystem> dense_system(const Problem& problem);
std::unique_ptr<NewtonSystem> low_rank_system(const Problem& problem);

/// The kind that costs less.
std::unique_ptr<NewtonSystem> newton_system_for(const Problem& problem);

/// An estimate of the numbers that it holds.
double newton_system_size(const Program& program);

/// Rounding can leave a singular H slightly indefinite. A factorisation raises the diagonal by each of these fractions
/// in turn, from a few roundings up, until it succeeds.
inline constexpr std::array diagonal_jitters{1e-15, 1e-13, 1e-11, 1e-8, 1e-5, 1e-2};

} // namespace dcmc::runtime
