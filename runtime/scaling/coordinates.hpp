// The change of variables theta = T phi, from the user's parameters to internal coordinates. Each parameter is scaled
// so that a step of 1 moves its form by the form's unit. An intercept b of the form b + sum_j w_j x_j also takes back
// the columns' means, b = b' - sum_j mean_j w_j, so that a slope turns the form about the middle of the data.

#pragma once

#include "runtime/scaling/scaled_term.hpp"

#include <span>

namespace dcmc::runtime {

struct Coordinates {
    /// T and its inverse.
    SparseMatrix to_parameters;
    SparseMatrix to_internal;
    /// The unit of each parameter.
    Vector parameter_units;
};

Coordinates choose_coordinates(std::span<const PlacedTerm> terms, Index parameters);

} // namespace dcmc::runtime
