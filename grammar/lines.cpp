#include "grammar/lines.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <vector>

namespace dcmc::grammar {
namespace {

char closer_of(char opener) {
    return opener == '(' ? ')' : ']';
}

/// The place of the quote that closes the one at `at`, on the same line. A lone apostrophe closes itself: it may be
/// meant as a transpose, which the grammar reports better.
std::size_t closing_quote(const Source& source, std::size_t at) {
    const std::string& text = source.text;
    const char quote = text[at];
    const std::size_t end = std::min(text.find_first_of({quote, '\n'}, at + 1), text.size());
    if (end < text.size() && text[end] == quote) {
        return end;
    }
    if (quote == '"') {
        source.fail({at, end}, "this quote is never closed", "end the name with a plain \"");
    }
    return at;
}

/// `open` has the places of the brackets that are not closed yet, the innermost last.
void close_bracket(const Source& source, std::size_t at, std::vector<std::size_t>& open) {
    const char closer = source.text[at];
    if (open.empty()) {
        source.fail({at, at + 1}, fmt::format("this '{}' closes nothing", closer));
    }
    const char opener = source.text[open.back()];
    if (closer_of(opener) != closer) {
        source.fail({at, at + 1}, fmt::format("expected '{}' to close the '{}' on line {}, found '{}'",
                                              closer_of(opener), opener, source.line_of({open.back()}), closer));
    }
    open.pop_back();
}

} // namespace

std::string join_lines(const Source& source) {
    std::string text = source.text;
    std::vector<std::size_t> open;
    for (std::size_t i = 0; i < text.size(); ++i) {
        const char c = text[i];
        if (c == '#') {
            const std::size_t length = std::min(text.find('\n', i), text.size()) - i;
            text.replace(i, length, length, ' ');
        } else if (c == '"' || c == '\'') {
            i = closing_quote(source, i);
        } else if (c == '\n' && !open.empty()) {
            text[i] = ' ';
        } else if (c == '(' || c == '[') {
            open.push_back(i);
        } else if (c == ')' || c == ']') {
            close_bracket(source, i, open);
        }
    }
    if (!open.empty()) {
        const std::size_t at = open.back();
        source.fail({at, at + 1}, fmt::format("this '{}' is never closed", text[at]),
                    fmt::format("add the missing '{}'", closer_of(text[at])));
    }
    return text;
}

} // namespace dcmc::grammar
