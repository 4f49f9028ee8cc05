// Finds the anatomy of a loss from its circuit.

#pragma once

#include "runtime/placement/anatomy.hpp"

#include <optional>

namespace dcmc::runtime {

/// It is empty without a loss over dense data, and for models too large for a dense Newton matrix at each start.
std::optional<Anatomy> anatomy_of(const Problem& problem);

} // namespace dcmc::runtime
