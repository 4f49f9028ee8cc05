// Refuses work that would not fit in memory, with a message, before the system ends the process without one.

#pragma once

#include <cstddef>
#include <string_view>

namespace dcmc::data {

/// The peak memory of reading a table, over the size of its file. Pages of text are released as the numbers grow.
inline constexpr double reading_factor = 1.3;
/// The peak memory of a growing string, over its length: while it doubles, the old and the new buffer both exist.
inline constexpr double growing_string_factor = 3;

/// The memory that this process may use: the least of the machine's, its control group's and its own limit.
double available_memory();

/// Throws an `Error` if `what` needs more bytes than that.
void require_memory(double bytes, std::string_view file, std::string_view what, std::string_view remedy);

/// Throws an `Error` if packed data inflate far more than any table does, as a damaged or hostile file may.
void require_modest_inflation(std::size_t unpacked_bytes, std::size_t packed_bytes, std::string_view file);

} // namespace dcmc::data
