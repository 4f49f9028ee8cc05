// Recognises a file by its first bytes: gzip is unpacked, and other known formats are refused by name.

#pragma once

#include <string>
#include <string_view>

namespace dcmc::data {

/// Undoes gzip. Throws an `Error` that names the format of any other file that is not text.
std::string unpack(std::string bytes, std::string_view name);

} // namespace dcmc::data
