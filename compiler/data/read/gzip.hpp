// Undoes gzip. Several members may follow each other, and tapes and block devices pad them with zeros.

#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace dcmc::data {

inline constexpr std::string_view gzip_signature = "\x1F\x8B";

/// `file_bytes` is the size of the file that `packed` came from, which bounds what it may inflate to.
std::string gunzip(std::string_view packed, std::size_t file_bytes, std::string_view name);

} // namespace dcmc::data
