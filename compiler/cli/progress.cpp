#include "compiler/cli/progress.hpp"

#include "compiler/cli/messages.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/core.h>
#include <string>
#include <unistd.h>

namespace dcmc::cli {

ProgressBar::ProgressBar()
    : on_terminal_(isatty(STDERR_FILENO) != 0), next_showing_(on_terminal_ ? first_drawing : first_line) {}

void ProgressBar::set_stage(std::string_view stage, double objective) {
    stage_ = stage;
    objective_ = objective;
}

std::string ProgressBar::describe(double share, double elapsed) const {
    constexpr double least_share_for_estimate = 0.02; // Before this, the time to set up distorts the rate.
    std::string text = stage_.empty() ? "" : stage_ + ", ";
    if (std::isfinite(objective_)) {
        text += fmt::format("objective {:.6g}, ", objective_);
    }
    text += fmt::format("{:.0f} s", elapsed);
    // The later stages end when the point is good enough, and nothing foretells that.
    if (share > least_share_for_estimate && (stage_.empty() || stage_ == "search")) {
        text += fmt::format(", about {:.0f} s left", elapsed * (1 - share) / share);
    }
    return text;
}

void ProgressBar::show(double share_done) {
    constexpr int width = 10;        // Leaves room for the description.
    constexpr int most_columns = 79; // A line that wraps on a terminal of 80 could not be erased.
    const double elapsed = std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
    if (elapsed < next_showing_) {
        return;
    }
    const double share = std::clamp(share_done, 0.0, 1.0);
    if (!on_terminal_) {
        print_message("progress: {:.0f}%, {}\n", 100 * share, describe(share, elapsed));
        next_showing_ = elapsed + std::min(elapsed, longest_line_interval);
        return;
    }
    const std::string bar(static_cast<std::size_t>(share * width), '#');
    const std::string line = fmt::format("[{:<{}}] {:3.0f}%  {}", bar, width, 100 * share, describe(share, elapsed));
    print_message("\r{:.{}}\x1B[K", line, most_columns);
    next_showing_ = elapsed + drawing_interval;
    is_drawn_ = true;
}

void ProgressBar::clear() {
    if (is_drawn_) {
        write_message("\r\x1B[K");
    }
    is_drawn_ = false;
}

} // namespace dcmc::cli
