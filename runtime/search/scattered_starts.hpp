// Starts for a constrained model without data. Annealing softens the constraints too, and so leads most starts into one
// basin, while the minima of such a model differ in which constraints are active. These starts are spread over the
// bounds, and go to MM as they are.

#pragma once

#include "runtime/search/field.hpp"

namespace dcmc::runtime {

/// One for each start of the field, or none if the model is of another kind or too large.
std::vector<Start> scattered_starts(Field& field, const Vector& home);

} // namespace dcmc::runtime
