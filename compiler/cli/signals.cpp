#include "compiler/cli/signals.hpp"

#include <csignal>

namespace dcmc::cli {
namespace {

// NOLINTBEGIN(cppcoreguidelines-avoid-non-const-global-variables)
std::atomic<bool> has_signal{false};
std::atomic<int> last_signal{0};
// NOLINTEND(cppcoreguidelines-avoid-non-const-global-variables)

/// A second Ctrl-C ends the process. A second SIGTERM does not: `timeout` sends one to its child and one to the group.
extern "C" void on_stop_signal(int signal) {
    last_signal = signal;
    has_signal = true;
    if (signal == SIGINT) {
        std::signal(signal, SIG_DFL);
    }
}

void handle_stop_signals(void (*handler)(int)) {
    std::signal(SIGINT, handler);
    std::signal(SIGTERM, handler);
    if (std::signal(SIGHUP, handler) == SIG_IGN) { // As under nohup.
        std::signal(SIGHUP, SIG_IGN);
    }
}

} // namespace

StopSignals::StopSignals() {
    handle_stop_signals(on_stop_signal);
}

StopSignals::~StopSignals() {
    handle_stop_signals(SIG_DFL);
}

const std::atomic<bool>& StopSignals::stop_requested() {
    return has_signal;
}

int StopSignals::exit_code() {
    constexpr int first_signal_code = 128;
    return first_signal_code + last_signal;
}

} // namespace dcmc::cli
