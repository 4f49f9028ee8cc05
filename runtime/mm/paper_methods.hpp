// MM, MM-1 and MM-2 of Cui, Pang and Sen, section 4, with the proximal term on (theta, r, s). Among the pieces within
// epsilon of the top, MM solves for every choice and takes the best, MM-2 solves for a random one, and MM-1 for the
// first active one. A step is taken if it lowers the surrogate.
//
// Unlike the paper, a nearly active piece is linearised with its own value, so that the surrogate stays an upper bound,
// and a row's proximal term carries the row's weight.

#pragma once

#include "runtime/mm/local_method.hpp"

#include <memory>

namespace dcmc::runtime {

std::unique_ptr<LocalMethod> paper_method(Workspace& workspace, Start& start);

} // namespace dcmc::runtime
