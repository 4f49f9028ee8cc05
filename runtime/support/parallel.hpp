// A parallel loop. Which thread gets an index is not fixed, so callers keep one result for each index, and add them up
// in order of index.

#pragma once

#include <cstddef>
#include <functional>

namespace dcmc::runtime {

/// The cores that this process may use.
int available_threads();

/// Runs `body(index, thread)` for each index in 0..count-1, with thread in 0..threads-1. If any call
/// throws, one of the exceptions is thrown again when all have ended.
void parallel_for(std::ptrdiff_t count, int threads, const std::function<void(std::ptrdiff_t, int)>& body);

} // namespace dcmc::runtime
