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

} // namespace dcmc::data
