#include "compiler/cli/messages.hpp"

#include <csignal>
#include <cstdio>
#include <ctime>

namespace dcmc::cli {

void write_message(std::string_view text) noexcept {
    // SIGPIPE is held back only here, so that `dcmc predict | head` still ends quietly.
    sigset_t broken_pipe;
    sigset_t before;
    sigemptyset(&broken_pipe);
    sigaddset(&broken_pipe, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &broken_pipe, &before);
    if (std::fwrite(text.data(), 1, text.size(), stderr) != text.size()) {
        const timespec at_once{};
        sigtimedwait(&broken_pipe, nullptr, &at_once);
    }
    pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

} // namespace dcmc::cli
