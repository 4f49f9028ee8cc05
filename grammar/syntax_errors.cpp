#include "grammar/syntax_errors.hpp"

#include "grammar/spelling.hpp"
#include "grammar/syntax.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <fmt/core.h>
#include <string>
#include <utility>
#include <vector>

namespace dcmc::grammar {
namespace {

/// What to write instead of a foreign spelling.
constexpr auto foreign_spellings = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"**", "write ^ for a power"},
    {"%*%", "write @ for a matrix or dot product"},
    {".*", "write *, which is elementwise"},
    {"./", "write /, which is elementwise"},
    {"&&", "write 'and'"},
    {"||", "write 'or' in a condition, or norm2(v) for a norm"},
    {"|", "write abs(u) for an absolute value"},
    {"<-", "write = to define a name"},
    {"=<", "write <="},
    {"=>", "write >="},
    {"//", "start a comment with #"},
    {"%", "start a comment with #; there is no remainder operator"},
    {";", "put each statement on a line of its own"},
    {"\\", "a line goes on by itself inside brackets, or after an operator or a comma"},
    {"?", "write a if condition else b"},
    {"{", "use ( ) to group, and [ ] for vectors and indices"},
    {"\u2212", "this is a typographic minus: write -"},
    {"\u2013", "this is a dash: write -"},
    {"\u2014", "this is a dash: write -"},
    {"\u2010", "this is a typographic hyphen: write -"},
    {"\u201C", "this is a typographic quote: write \""},
    {"\u201D", "this is a typographic quote: write \""},
    {"\u201E", "this is a typographic quote: write \""},
    {"\u2018", "this is a typographic quote: write \""},
    {"\u2019", "this is a typographic quote: write \""},
    {"\u00D7", "write * for a product"},
    {"\u00B7", "write * for a product, or @ for a dot product"},
    {"\u2217", "write * for a product"},
    {"\u00F7", "write / for a quotient"},
    {"\u00B2", "write ^2"},
    {"\u2264", "write <="},
    {"\u2265", "write >="},
    {"\u2260", "write !="},
    {"\u2026", "write .. for a range"},
    {"\u221E", "write inf"},
    {"\u00A0", "this is a non-breaking space: write an ordinary one"},
    {"\u200B", "this is an invisible character: delete it"},
});

bool is_word_part(char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_';
}

/// The word or the character at the start of `text`.
std::string_view first_token(std::string_view text) {
    const auto word = static_cast<std::size_t>(std::ranges::find_if_not(text, is_word_part) - text.begin());
    return text.substr(0, word > 0 || text.empty() ? word : std::max<std::size_t>(character_length(text), 1));
}

std::string remedy_for_statement(std::string_view token, std::string_view rest) {
    static const std::vector<std::string> keywords(statement_words.begin(), statement_words.end());
    if (std::string_view("+-*/@^<>").find(token[0]) != std::string_view::npos) {
        return "to go on with the line above, end that line with the operator";
    }
    if (std::string close = suggestion(token, keywords); !close.empty()) {
        return close;
    }
    if (token.starts_with("param")) {
        return "did you mean 'param'?";
    }
    if (trimmed(rest.substr(token.size())).starts_with('=')) {
        return fmt::format("to name a value, write 'let {} = ...'", printable(token));
    }
    return "a line starts with const, features, response, data, weights, param, let, def, psi, loss, regularizer, "
           "subject to or output";
}

std::string remedy_for(std::string_view token, Expectation expected) {
    constexpr std::array reserved{"for", "in", "if", "and", "or", "not"};
    if (std::ranges::find(reserved, token) != reserved.end()) {
        return token == "for" && expected.kind != Expectation::Kind::Name
                   ? "a generator stands inside sum(...), max(...), min(...) or [...]"
                   : fmt::format("'{}' is a reserved word", token);
    }
    if (token.starts_with('"') && expected.kind == Expectation::Kind::Other) {
        return "text is no value: a class counts from 1 in the order of its levels, and a date is the days since "
               "1970-01-01";
    }
    if (token == ":") {
        return "write a range as first..last";
    }
    if (token == "=") {
        return "write == to compare, or 'start' to give a parameter its first value";
    }
    const bool after_value = expected.kind == Expectation::Kind::EndOfValue;
    return after_value && (is_word_part(token[0]) || token == "(") ? "is an operator such as *, or a comma, missing?"
                                                                   : "";
}

} // namespace

void fail_expecting(const Source& source, std::string_view text, std::size_t offset, Expectation expected) {
    for (const std::size_t back : {1, 0}) { // The grammar may have taken the first character as an operator.
        for (const auto& [spelling, remedy] : foreign_spellings) {
            if (offset >= back && spelling.size() > back && text.substr(offset - back).starts_with(spelling)) {
                source.fail({offset - back, offset - back + spelling.size()},
                            fmt::format("'{}' is not part of the language", spelling), remedy);
            }
        }
    }
    const std::string_view rest = text.substr(offset);
    const std::string_view token = first_token(rest);
    if (token.empty() || token == "\n") {
        const std::size_t end = offset == 0 ? 0 : text.find_last_not_of(" \t\n", offset - 1) + 1;
        source.fail({end, end}, fmt::format("expected {}, but the line ends", expected.text));
    }
    source.fail({offset, offset + token.size()},
                fmt::format("expected {}, found '{}'", expected.text, printable(token)),
                expected.kind == Expectation::Kind::Statement ? remedy_for_statement(token, rest)
                                                              : remedy_for(token, expected));
}

} // namespace dcmc::grammar
