#pragma once

#include <chrono>

namespace dcmc::driver {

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
    std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
    double next_drawing_ = 0.5;
    bool is_drawn_ = false;
};

} // namespace dcmc::driver
