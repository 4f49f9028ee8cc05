// The point that takes the place of 0 on data in their own units. Slopes are 0, and offsets take the level of the data:
// whatever is subtracted from a column or compared with one equals that column's mean. So in y - b - c relu(x - t), t
// is the mean of x and b that of y. An exponential has the size that its place in the model asks for. Shifting or
// rescaling a column moves the home with it.

#pragma once

#include "runtime/scaling/problem.hpp"

namespace dcmc::runtime {

/// The objective's term over the data, or null.
const ScaledTerm* loss_of(const Problem& problem);

/// The summand of a gate that is a plain column of the data, or null.
const Summand* column_summand(const Circuit& circuit, const Gate& gate);

/// In the user's parameters, and within their bounds. If the program has an inner point, which was sought from here, it
/// is that.
Vector home_of(const Problem& problem);

} // namespace dcmc::runtime
