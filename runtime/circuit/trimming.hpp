// A trimmed loss leaves out the share s of the weight that has the highest loss e:
//
//     min over 0 <= a <= w with sum a = 1 - s  of  sum_rows a e / (1 - s).
//
// It is the least of the ordinary losses on subsets of the rows, of which the last may count in part.

#pragma once

#include "runtime/circuit/program.hpp"

#include <span>
#include <vector>

namespace dcmc::runtime {

/// The weights a / (1 - s). Of equal losses the first is kept, and one without a value is the highest.
std::vector<double> kept_weights(std::span<const double> losses, std::span<const double> weights, double share);

/// sum weight * value, over the rows that have a weight.
double total_of_kept(std::span<const double> values, std::span<const double> weights);

/// The program without trimming whose loss has these weights.
Program with_kept_rows(const Program& program, std::span<const double> weights);

} // namespace dcmc::runtime
