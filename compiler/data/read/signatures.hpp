// Recognises by their first bytes the formats that are often given in place of a table, and that dcmc does not read.

#pragma once

#include <string_view>

namespace dcmc::data {

/// Throws an `Error` that names the format, and says how to make a table of it.
void refuse_other_formats(std::string_view bytes, std::string_view name);

} // namespace dcmc::data
