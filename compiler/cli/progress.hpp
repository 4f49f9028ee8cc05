// Shows the progress of long work. The time left assumes that the rest goes at the average rate so far.

#pragma once

#include <chrono>
#include <limits>
#include <string>
#include <string_view>

namespace dcmc::cli {

/// The stage, the best objective and the time, on standard error: a bar on a terminal, and otherwise a rare plain line.
class ProgressBar {
public:
    ProgressBar();
    ProgressBar(const ProgressBar&) = delete;
    ProgressBar& operator=(const ProgressBar&) = delete;
    ~ProgressBar() { clear(); }

    /// For every later `show`. An objective that is not finite is left out.
    void set_stage(std::string_view stage, double objective);
    void show(double share_done);
    void clear();

private:
    /// In seconds. Work that ends before the first drawing shows no bar, and more frequent ones would only flicker.
    static constexpr double first_drawing = 0.5;
    static constexpr double drawing_interval = 0.1;
    /// In seconds. A log keeps every line, so they begin later, and their interval doubles up to the longest.
    static constexpr double first_line = 5;
    static constexpr double longest_line_interval = 60;

    [[nodiscard]] std::string describe(double share, double elapsed) const;

    std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
    bool on_terminal_;
    double next_showing_;
    std::string stage_;
    double objective_ = std::numeric_limits<double>::infinity();
    bool is_drawn_ = false;
};

} // namespace dcmc::cli
