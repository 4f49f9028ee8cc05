#include "runtime/support/parallel.hpp"

#include <exception>
#include <omp.h>

namespace dcmc::runtime {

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
#pragma omp parallel for num_threads(threads) schedule(dynamic) default(none) shared(count, body, failure)
    for (std::ptrdiff_t index = 0; index < count; ++index) {
        try {
            body(index, omp_get_thread_num());
        } catch (...) {
#pragma omp critical(dcmc_failure)
            failure = std::current_exception();
        }
    }
    if (failure) {
        std::rethrow_exception(failure);
    }
}

} // namespace dcmc::runtime
