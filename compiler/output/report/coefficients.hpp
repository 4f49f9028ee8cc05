// The entries of the parameters that a figure shows, with names such as "w[age]".

#pragma once

#include "compiler/api/dcmc.hpp"

#include <string>
#include <vector>

namespace dcmc::report {

struct Coefficients {
    std::vector<std::string> names;
    std::vector<double> values;
};

/// Those of features if there are any: intercepts are on another scale.
Coefficients coefficients_of(const Fit& fit);

/// The places of the `count` values that are largest in size, in their order.
std::vector<std::size_t> places_of_largest(const std::vector<double>& values, std::size_t count);

} // namespace dcmc::report
