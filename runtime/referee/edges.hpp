// The edges of the domain: where the argument of a guarded gate, such as a divisor or that of a logarithm, is 0.

#pragma once

#include "runtime/circuit/program.hpp"

#include <span>
#include <string>

namespace dcmc::runtime {

/// The label of an expression whose argument is outside its domain in some row, or else of the one that is nearest to
/// its edge, if it has all but reached it. Otherwise it is empty.
std::string edge_at(const Program& program, std::span<const double> theta);

} // namespace dcmc::runtime
