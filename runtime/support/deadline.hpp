// The time limit and the interrupt. Times are in seconds since the deadline was made.

#pragma once

#include "runtime/options.hpp"

#include <chrono>

namespace dcmc::runtime {

class Deadline {
public:
    explicit Deadline(const Options& options) : seconds_(options.time_limit), interrupt_(options.interrupt) {}

    [[nodiscard]] double elapsed() const {
        return std::chrono::duration<double>(std::chrono::steady_clock::now() - began_).count();
    }

    [[nodiscard]] bool has_passed() const { return !leaves(0); }

    /// Whether work of this length would end in time.
    [[nodiscard]] bool leaves(double seconds) const {
        return !(interrupt_ != nullptr && interrupt_->load()) && elapsed() + seconds <= seconds_;
    }

    /// The time when this share of what is left has gone.
    [[nodiscard]] double after_share(double share) const {
        const double now = elapsed();
        return now + share * (seconds_ - now);
    }

    /// Keeps time back for what must be done after the limit has been seen.
    void reserve(double seconds) { seconds_ -= seconds; }

private:
    std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
    double seconds_;
    const std::atomic<bool>* interrupt_;
};

} // namespace dcmc::runtime
