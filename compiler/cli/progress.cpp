#include "compiler/cli/progress.hpp"

#include <algorithm>
#include <cstdio>
#include <fmt/core.h>
#include <string>
#include <unistd.h>

namespace dcmc::cli {

void ProgressBar::show(double share_done) {
    constexpr int width = 30;                         // With the times, the line fits 80 columns.
    constexpr double least_share_for_estimate = 0.02; // Before this, the time to set up distorts the rate.
    const double elapsed = std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
    if (elapsed < next_drawing_ || isatty(STDERR_FILENO) == 0) {
        return;
    }
    const double share = std::clamp(share_done, 0.0, 1.0);
    const std::string left =
        share > least_share_for_estimate ? fmt::format(", about {:.0f} s left", elapsed * (1 - share) / share) : "";
    fmt::print(stderr, "\r[{:<{}}] {:3.0f}%  {:.0f} s{}\x1B[K",
               std::string(static_cast<std::size_t>(share * width), '#'), width, 100 * share, elapsed, left);
    next_drawing_ = elapsed + drawing_interval;
    is_drawn_ = true;
}

void ProgressBar::clear() {
    if (is_drawn_) {
        std::fputs("\r\x1B[K", stderr);
    }
    is_drawn_ = false;
}

} // namespace dcmc::cli
