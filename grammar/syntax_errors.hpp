// The messages for text that the grammar does not match: what was expected, what was found, and a likely remedy.

#pragma once

#include "grammar/source.hpp"

#include <string_view>

namespace dcmc::grammar {

/// What the grammar needed at the place where it failed.
struct Expectation {
    /// It decides the remedy. `EndOfValue` is a closing bracket or a line end, where an operator would do as well.
    enum class Kind { Other, Name, Statement, EndOfValue };

    /// It follows "expected" in the message.
    std::string_view text;
    Kind kind = Kind::Other;
};

/// Reports that the text at `offset` is not what the grammar expected, with a remedy for the
/// habits of other languages and for pasted typography. `text` is from `join_lines`.
[[noreturn]] void fail_expecting(const Source& source, std::string_view text, std::size_t offset, Expectation expected);

} // namespace dcmc::grammar
