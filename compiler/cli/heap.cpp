#include "compiler/cli/heap.hpp"

#include <cstddef>

#ifdef __GLIBC__

#include <algorithm>
#include <cstdlib>
#include <malloc.h>
#include <memory>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

namespace dcmc::cli {
namespace {

/// The address space that is set aside. It takes memory only as it is used, and holds the scratch of a fit of a second.
constexpr rlim_t most_reserved_bytes = rlim_t{1} << 27U;
/// Under `ulimit -v` the reserve is at most one part in so many.
constexpr rlim_t parts_of_limit = 16;
/// Beyond the reserve, a block of this size or more is mapped on its own. It is the most that glibc allows.
constexpr int least_mapped_bytes = 1 << 25;
/// glibc's default for what the heap grows by, beyond what was asked for.
constexpr int usual_growth_bytes = 1 << 17;

rlim_t bytes_to_reserve() {
    rlim_t bytes = most_reserved_bytes;
    for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
        if (rlimit limit{}; getrlimit(resource, &limit) == 0) {
            bytes = std::min(bytes, limit.rlim_cur / parts_of_limit);
        }
    }
    return bytes;
}

} // namespace

// NOLINTBEGIN(concurrency-mt-unsafe): no other thread is at work
void prepare_heap_for_fitting() {
    const auto reserve = static_cast<int>(bytes_to_reserve());
    mallopt(M_MMAP_THRESHOLD, least_mapped_bytes);
    mallopt(M_TRIM_THRESHOLD, 2 * reserve);

    // One large block makes the heap grow, with the reserve on top.
    const int block_bytes = std::min(reserve, least_mapped_bytes) / 2;
    void* start = sbrk(0);
    mallopt(M_TOP_PAD, reserve - block_bytes);
    void* volatile block = std::malloc(block_bytes); // Being volatile keeps the compiler from dropping it.
    std::free(block);
    mallopt(M_TOP_PAD, usual_growth_bytes);

    auto grown =
        static_cast<std::size_t>(std::max<std::ptrdiff_t>(static_cast<char*>(sbrk(0)) - static_cast<char*>(start), 0));
    if (std::align(sysconf(_SC_PAGESIZE), 1, start, grown) != nullptr) {
        madvise(start, grown, MADV_HUGEPAGE);
    }
}
// NOLINTEND(concurrency-mt-unsafe)

} // namespace dcmc::cli

#else

void dcmc::cli::prepare_heap_for_fitting() {}

#endif
