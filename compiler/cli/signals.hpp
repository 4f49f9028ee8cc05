// Signals that ask the process to stop. While they are caught, the solver ends early and the best point so far is kept.

#pragma once

#include <atomic>

namespace dcmc::cli {

/// Catches Ctrl-C, the SIGTERM of a scheduler and the SIGHUP of a closed terminal, for as long as it lives.
class StopSignals {
public:
    StopSignals();
    StopSignals(const StopSignals&) = delete;
    StopSignals& operator=(const StopSignals&) = delete;
    ~StopSignals();

    /// Set once one of them has come.
    static const std::atomic<bool>& stop_requested();
    /// What a shell gives a process that this signal ends: 128 and its number.
    static int exit_code();
};

} // namespace dcmc::cli
