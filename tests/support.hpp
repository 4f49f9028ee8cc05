#pragma once

#include "compiler/api/dcmc.hpp"
#include "runtime/support/random.hpp"

#include <doctest/doctest.h>
#include <fmt/core.h>

namespace dcmc::tests {

using runtime::Random;
using Numbers = std::vector<double>;

/// A path from the top of the repository.
std::string path_of(const std::string& relative);
Model gallery(const std::string& name);
Table sample(const std::string& name);
/// The table that a gallery model's comment names.
Table data_of(const Model& model);

/// A table with a row of `row(i)` for each i.
Table table_of(const std::vector<std::string>& names, int rows, const std::function<Numbers(int)>& row);

/// The values of one parameter.
Numbers values_of(const Fit& fit, const std::string& name);

/// The message of the `Error` that `work` throws, or "no error".
std::string error_of(const std::function<void()>& work);

/// Checks that `text` has each of the parts.
void check_contains(const std::string& text, const std::vector<std::string>& parts);

Settings with_method(Method method, int starts = 1);

/// A scalar expression in t[1], t[2] and the extra leaves, with small whole coefficients, so that
/// pieces tie at whole points. Without `curved` it is piecewise affine.
std::string random_expression(Random& random, int depth, bool curved, const std::vector<std::string>& leaves = {});

inline doctest::Approx near(double value, double tolerance = 1e-7) {
    return doctest::Approx(value).epsilon(tolerance);
}

} // namespace dcmc::tests
