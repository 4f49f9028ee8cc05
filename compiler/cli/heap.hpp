// Tunes the allocator of the program. A library must leave that to its host, so this is no part of the public
// interface.

#pragma once

namespace dcmc::cli {

/// Lets what is allocated from now on come from huge pages, and be reused when it is freed. Otherwise the system's
/// first touch of each 4 KiB costs more than a pass over them, and takes half of the time of a short fit. Call it after
/// reading a table, whose columns fill slowly, and before any threads work.
void prepare_heap_for_fitting();

} // namespace dcmc::cli
