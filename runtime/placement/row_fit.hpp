// The value of one parameter at which a gate, summed over a few rows, is extreme. For y log(rate) - rate, that is the
// rows' mean. The parameter's size is unknown, so the extremum is first bracketed among the powers of 4.

#pragma once

#include "runtime/placement/row_values.hpp"

#include <optional>

namespace dcmc::runtime {

/// It is empty if both extrema are at the ends. It leaves the parameter as it was.
std::optional<double> best_for_rows(RowValues& values, int gate, std::span<const Index> rows, int parameter,
                                    Interval bounds);

} // namespace dcmc::runtime
