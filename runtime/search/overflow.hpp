// A start for a model that overflows at 0, as exp(2020 - t) does. The search is run on a copy whose exponentials go on
// along their tangents beyond a moderate argument. That copy is finite everywhere, and leads down to the true model.

#pragma once

#include "runtime/mm/workspace.hpp"

#include <optional>

namespace dcmc::runtime {

/// It is empty unless the model overflows at 0, within its bounds, and no start is given.
std::optional<Vector> start_without_overflow(const Program& program, const Options& options, const Deadline& deadline);

} // namespace dcmc::runtime
