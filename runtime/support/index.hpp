// Counts and positions. They are signed, as Eigen's are, so that differences and loops down to 0 need no care.

#pragma once

#include <cstddef>

namespace dcmc::runtime {

using Index = std::ptrdiff_t;

/// The index of no gate, column or parameter.
inline constexpr int none = -1;

} // namespace dcmc::runtime
