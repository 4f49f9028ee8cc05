#include "compiler/cli/progress.hpp"

#include <algorithm>
#include <cstdio>
#include <fmt/core.h>
#include <string>
#include <unistd.h>

namespace dcmc::driver {

void ProgressBar::show(double share_done) {
    constexpr double width = 30;
    const double elapsed = std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
    if (elapsed < next_drawing_ || isatty(STDERR_FILENO) == 0) {
        return;
    }
    const double share = std::clamp(share_done, 0.0, 1.0);
    const std::string left = share > 0.02 ? fmt::format(", about {:.0f} s left", elapsed * (1 - share) / share) : "";
    fmt::print(stderr, "\r[{:<30}] {:3.0f}%  {:.0f} s{}\x1B[K",
               std::string(static_cast<std::size_t>(share * width), '#'), 100 * share, elapsed, left);
    next_drawing_ = elapsed + 0.1;
    is_drawn_ = true;
}

void ProgressBar::clear() {
    if (is_drawn_) {
        std::fputs("\r\x1B[K", stderr);
    }
    is_drawn_ = false;
}

} // namespace dcmc::driver
