// Refuses work that would not fit in memory, with a message, before the system ends the process without one.

#pragma once

#include <string_view>

namespace dcmc::data {

/// The peak memory of a growing string, over its length: while it doubles, the old and the new buffer both exist.
inline constexpr double growing_string_factor = 3;

/// The memory that this process may use: the least of the machine's, its control group's and its own limit.
double available_memory();

/// Throws an `Error` if `what` needs more bytes than that.
void require_memory(double bytes, std::string_view file, std::string_view what, std::string_view remedy);

} // namespace dcmc::data
