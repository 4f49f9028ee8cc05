// The text of a model, and diagnostics that point into it:
//
//   m.dcm:2:8: error: unknown name 'sqare'
//    2 | loss = sqare(t)
//      |        ^~~~~
//      = did you mean 'square'?
//
// Lines and columns count from 1, and columns count characters.

#pragma once

#include "grammar/error.hpp"
#include "grammar/text.hpp"

#include <cstddef>
#include <string>
#include <string_view>

namespace dcmc::grammar {

/// The bytes from `begin` up to `end`.
struct Span {
    std::size_t begin = 0;
    std::size_t end = 0;
};

/// The `Error` for a model that is too large or too deeply nested, although it may be correct.
class LimitError : public Error {
public:
    using Error::Error;
};

/// The text of a model, in UTF-8 with "\n" for line ends.
struct Source {
    std::string name;
    std::string text;

    [[nodiscard]] std::size_t line_of(Span span) const;

    /// The span's text on one line, shortened to about `width` characters.
    [[nodiscard]] std::string excerpt(Span span, std::size_t width = quoted_width) const;

    /// "name:line:column: severity: cause", the line with the span underlined, and the remedy if any.
    [[nodiscard]] std::string diagnostic(Span span, std::string_view severity, std::string_view cause,
                                         std::string_view remedy = {}) const;

    /// These throw the diagnostic, as an `Error` and as a `LimitError`.
    [[noreturn]] void fail(Span span, std::string_view cause, std::string_view remedy = {}) const;
    [[noreturn]] void fail_at_limit(Span span, std::string_view cause, std::string_view remedy = {}) const;
};

/// Decodes the bytes of a model file, whatever its encoding and line ends.
Source make_source(std::string name, std::string bytes);

} // namespace dcmc::grammar
