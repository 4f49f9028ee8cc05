// A program's values in the user's own parameters, from the raw columns, with no scaling and no smoothing. Predictions
// and the reported objective come from here.

#pragma once

#include "runtime/circuit/program.hpp"

#include <span>
#include <vector>

namespace dcmc::runtime {

/// The output of a term's circuit in each row, from the raw columns.
std::vector<double> evaluate_rows(const Term& term, std::span<const double> parameters);

/// The objective as the model states it.
double raw_objective(const Program& program, std::span<const double> parameters);

/// Gives each parameter that stands for an average its value.
void settle_averages(const Program& program, std::span<double> parameters);

} // namespace dcmc::runtime
