// Writes to standard error. A message that cannot be written is dropped, because it is not worth the fit.

#pragma once

#include <fmt/core.h>
#include <string_view>
#include <utility>

namespace dcmc::cli {

/// Survives a full disk, and a pipe whose reader has gone.
void write_message(std::string_view text) noexcept;

template <typename... Values> void print_message(fmt::format_string<Values...> format, Values&&... values) {
    write_message(fmt::format(format, std::forward<Values>(values)...));
}

} // namespace dcmc::cli
