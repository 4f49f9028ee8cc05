#pragma once

#include "runtime/scaling/problem.hpp"

namespace dcmc::runtime {

/// Chooses the change of variables theta = T phi, and builds each stage's designs and coefficients.
///
/// Each parameter is scaled so that it moves its form by the form's unit. An intercept absorbs the
/// means of its form's columns. A nearly collinear design is made orthonormal if nothing else uses
/// its parameters; there, a column that the others determine gets the coefficient 0.
void choose_coordinates(Problem& problem);

} // namespace dcmc::runtime
