#include "grammar/source.hpp"

#include "grammar/decoding.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <optional>
#include <utility>

namespace dcmc::grammar {
namespace {

// A generated model can have lines of any length, so a diagnostic shows only the characters around the span.
/// Before the span: all of them up to `longest_lead`, and else the last `shortened_lead`.
constexpr std::size_t longest_lead = 100;
constexpr std::size_t shortened_lead = 60;
constexpr std::size_t longest_marked = 120;
constexpr std::size_t longest_tail = 80;

} // namespace

std::size_t Source::line_of(Span span) const {
    return 1 + std::ranges::count(std::string_view(text).substr(0, span.begin), '\n');
}

std::string Source::excerpt(Span span, std::size_t width) const {
    std::string line;
    for (const char c : std::string_view(text).substr(span.begin, span.end - span.begin)) {
        const bool blank = c == ' ' || c == '\t' || c == '\n';
        if (!blank || (!line.empty() && line.back() != ' ')) {
            line += blank ? ' ' : c;
        }
    }
    return printable(line, width);
}

std::string Source::diagnostic(Span span, std::string_view severity, std::string_view cause,
                               std::string_view remedy) const {
    const std::string_view all = text;
    const std::size_t begin = std::min(span.begin, all.size());
    const std::size_t line_begin = begin == 0 ? 0 : all.rfind('\n', begin - 1) + 1;
    const std::size_t line_end = std::min(all.find('\n', begin), all.size());
    const std::size_t end = std::clamp(span.end, begin, line_end);

    const std::string_view lead = all.substr(line_begin, begin - line_begin);
    const std::size_t column = count_characters(lead) + 1;
    const std::string before = column > longest_lead
                                   ? "..." + printable(last_characters(lead, shortened_lead), shortened_lead)
                                   : printable(lead, longest_lead);
    const std::string marked = printable(all.substr(begin, end - begin), longest_marked);
    const std::string number = std::to_string(line_of(span));
    const std::string margin(number.size(), ' ');

    std::string message = fmt::format("{}:{}:{}: {}: {}\n", name, number, column, severity, cause);
    message +=
        fmt::format(" {} | {}{}{}\n", number, before, marked, printable(all.substr(end, line_end - end), longest_tail));
    message += fmt::format(" {} | {}^{}", margin, std::string(count_characters(before), ' '),
                           std::string(std::max<std::size_t>(count_characters(marked), 1) - 1, '~'));
    return remedy.empty() ? message : fmt::format("{}\n {} = {}", message, margin, remedy);
}

void Source::fail(Span span, std::string_view cause, std::string_view remedy) const {
    throw Error(diagnostic(span, "error", cause, remedy));
}

void Source::fail_at_limit(Span span, std::string_view cause, std::string_view remedy) const {
    throw LimitError(diagnostic(span, "error", cause, remedy));
}

Source make_source(std::string name, std::string bytes) {
    const std::string decoded = decode(std::move(bytes), std::nullopt, name).text;
    std::string text;
    text.reserve(decoded.size());
    for (std::size_t i = 0; i < decoded.size(); ++i) {
        if (decoded[i] != '\r') {
            text += decoded[i];
        } else if (i + 1 == decoded.size() || decoded[i + 1] != '\n') {
            text += '\n';
        }
    }
    return {std::move(name), std::move(text)};
}

} // namespace dcmc::grammar
