#pragma once

#include "runtime/mm/descent.hpp"

namespace dcmc::runtime {

/// MM, MM-1 or MM-2 of Cui, Pang and Sen, section 4, with the proximal term on (theta, r, s).
///
/// A nearly active piece is linearised with its own value, so that the model stays an upper bound,
/// and a row's proximal term carries the row's weight.
std::unique_ptr<LocalMethod> paper_method(Workspace& workspace, Start& start);

} // namespace dcmc::runtime
