// A fitted psi as a function of the data, in the columns' own units.

#pragma once

#include "compiler/api/instance.hpp"

namespace dcmc::api {

/// Sets the fit's regions, if its psi is a piecewise affine scalar that has a few of them.
void find_regions(const Instance& instance, Fit& fit);

} // namespace dcmc::api
