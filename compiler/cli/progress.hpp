// Shows the progress of long work. The time left assumes that the rest goes at the average rate so far.

#pragma once

#include <chrono>

namespace dcmc::cli {

/// A bar with the time left, on standard error. It appears only on a terminal, and only for long work.
class ProgressBar {
public:
    ProgressBar() = default;
    ProgressBar(const ProgressBar&) = delete;
    ProgressBar& operator=(const ProgressBar&) = delete;
    ~ProgressBar() { clear(); }

    void show(double share_done);
    void clear();

private:
    /// In seconds. Work that ends before the first drawing shows no bar, and more frequent ones would only flicker.
    static constexpr double first_drawing = 0.5;
    static constexpr double drawing_interval = 0.1;

    std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
    double next_drawing_ = first_drawing;
    bool is_drawn_ = false;
};

} // namespace dcmc::cli
