#include "compiler/data/read/memory.hpp"

#include "compiler/data/read/errors.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <fstream>
#include <sys/resource.h>
#include <unistd.h>

namespace dcmc::data {

double available_memory() {
    static const double bytes = [] {
        double least = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
        for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
            if (rlimit limit{}; getrlimit(resource, &limit) == 0) {
                least = std::min(least, static_cast<double>(limit.rlim_cur));
            }
        }
        if (double group = 0; std::ifstream("/sys/fs/cgroup/memory.max") >> group) {
            least = std::min(least, group);
        }
        return least;
    }();
    return bytes;
}

void require_memory(double bytes, std::string_view file, std::string_view what, std::string_view remedy) {
    if (bytes > available_memory()) {
        fail_in(file, 0,
                fmt::format("{} needs about {:.1f} GB of memory, and the limit here is {:.1f} GB", what, bytes / 1e9,
                            available_memory() / 1e9),
                remedy);
    }
}

void require_modest_inflation(std::size_t unpacked_bytes, std::size_t packed_bytes, std::string_view file) {
    // Tables shrink some 3 to 30 times, and a run of one byte a thousand times. What is small is harmless at any ratio.
    constexpr std::size_t largest_ratio = 100;
    constexpr std::size_t harmless_bytes = std::size_t{1} << 28U;
    if (unpacked_bytes > harmless_bytes && unpacked_bytes / largest_ratio > packed_bytes) {
        fail_in(file, 0,
                fmt::format("it inflates past the limit, which is {} MiB or {} times its packed size",
                            harmless_bytes >> 20U, largest_ratio),
                "if it is a table, unpack it or export it as CSV first");
    }
}

} // namespace dcmc::data
