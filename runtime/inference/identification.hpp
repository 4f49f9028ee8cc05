// Which changes of a fit the data can see. One is unseen if it keeps the active constraints and changes no row's loss,
// to first order. A penalty may still settle it, but no error could then be read from the data.
//
// The rows' slopes are factored as QR, with each parameter in the unit of its own column. Their squares are never
// formed, so a column of years or of Unix time stays apart from an intercept.

#pragma once

#include "runtime/circuit/program.hpp"
#include "runtime/support/linear_algebra.hpp"

namespace dcmc::runtime {

struct Identification {
    /// The program must not be trimmed. Parameters on a bound or a kink of their own are held there.
    Identification(const Program& program, std::span<const double> theta);

    /// Whether a quantity with these slopes in the parameters is the same along every unseen direction.
    [[nodiscard]] bool identifies(const Vector& slopes) const;

    /// Directions in the parameters, as columns. Along the seen ones, the rows' slopes are orthonormal.
    Matrix seen;
    Matrix unseen;
    /// A change of each parameter that the rows feel equally.
    Vector units;
    /// Whether an inequality, or an equality that is not affine, is active.
    bool is_on_boundary = false;
};

/// Columns that span what is orthogonal to all rows of the matrix, whose entries should be at most about 1.
Matrix null_space_of(const Matrix& rows);

} // namespace dcmc::runtime
