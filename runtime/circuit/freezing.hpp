// Fixes a majorant at its anchor (see majorant.hpp).

#pragma once

#include "runtime/circuit/block_interpreter.hpp"

namespace dcmc::runtime {

/// Reads one frozen number off the source circuit, in each lane.
void freeze(const Frozen& frozen, const BlockInterpreter& interpreter, double* column);

} // namespace dcmc::runtime
