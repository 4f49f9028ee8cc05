// A fit can be stationary and useless, because a part of the model does nothing. This finds such parts from the values
// and the adjoints of the loss's gates in every row. They are advice, and change no status.

#pragma once

#include "runtime/options.hpp"
#include "runtime/scaling/problem.hpp"

namespace dcmc::runtime {

/// It is empty for a convex program, where an idle part hides no better fit.
std::vector<Hollow> hollows_at(const Problem& problem, std::span<const double> theta);

} // namespace dcmc::runtime
