// An objective can be bounded below and still have no minimiser, as a logistic loss on separable classes has none. The
// point is then stationary to the tolerance, and the user is warned. The warning is no proof.

#pragma once

#include "runtime/scaling/problem.hpp"

namespace dcmc::runtime {

/// It looks outwards from 0, and along the last step, about as far as theta is from 0 in the guessed units.
bool has_no_minimiser(const Problem& guessed, const Vector& theta, double objective, const Vector& last_step);

} // namespace dcmc::runtime
