#pragma once

#include "grammar/source.hpp"

namespace dcmc::grammar {

/// The text with each comment, and each line end inside brackets, turned into spaces. Brackets and
/// quotes are checked here, so that the error can point at the one that was left open.
std::string join_lines(const Source& source);

/// Reports that the text at `offset` is not what the grammar expected, with a remedy for the
/// habits of other languages and for pasted typography. `text` is from `join_lines`.
[[noreturn]] void fail_expecting(const Source& source, std::string_view text, std::size_t offset,
                                 std::string_view expected);

} // namespace dcmc::grammar
