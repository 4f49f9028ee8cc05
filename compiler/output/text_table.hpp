// Plain text in aligned columns. Widths count characters, not bytes.

#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace dcmc::output {

using TextRows = std::vector<std::vector<std::string>>;

/// Lines with the cells in columns. The first `left_aligned` columns are flush left, the others flush right.
std::string format_table(const TextRows& rows, std::size_t left_aligned, std::string_view indent = "");

/// "1 tie", "2 ties".
std::string count_of(long long count, std::string_view noun);

} // namespace dcmc::output
