#include "runtime/support/parallel.hpp"

#include <exception>
#include <mutex>
#include <omp.h>
#include <pthread.h>

namespace dcmc::runtime {
namespace {

/// GNU OpenMP keeps a thread's workers for its next loop. A forked child has none of them, and would wait for them for
/// ever, so they are dismissed before each fork. The next loop, in the parent or the child, starts new ones.
void dismiss_workers() {
    omp_pause_resource_all(omp_pause_soft);
}

/// On loading, and not on first use, because another library may be the one that starts the workers.
[[maybe_unused]] const int fork_handler = pthread_atfork(dismiss_workers, nullptr, nullptr);

} // namespace

int available_threads() {
    return omp_get_max_threads();
}

void parallel_for(std::ptrdiff_t count, int threads, const std::function<void(std::ptrdiff_t, int)>& body) {
    if (threads <= 1 || count <= 1) {
        for (std::ptrdiff_t index = 0; index < count; ++index) {
            body(index, 0);
        }
        return;
    }
    std::exception_ptr failure;
    std::mutex guard; // A lock that all loops shared could be held when another thread forks.
#pragma omp parallel for num_threads(threads) schedule(dynamic) default(none) shared(count, body, failure, guard)
    for (std::ptrdiff_t index = 0; index < count; ++index) {
        try {
            body(index, omp_get_thread_num());
        } catch (...) {
            const std::scoped_lock lock(guard);
            failure = std::current_exception();
        }
    }
    if (failure) {
        std::rethrow_exception(failure);
    }
}

} // namespace dcmc::runtime
