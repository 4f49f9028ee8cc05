// The pass before the grammar, which leaves a line end only where a statement may end. Every byte keeps its offset, so
// a span in the result is a span in the source.

#pragma once

#include "grammar/source.hpp"

#include <string>

namespace dcmc::grammar {

/// The text with each comment, and each line end inside brackets, turned into spaces. Brackets and
/// quotes are checked here, so that the error can point at the one that was left open.
std::string join_lines(const Source& source);

} // namespace dcmc::grammar
