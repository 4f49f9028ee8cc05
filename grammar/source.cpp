#include "grammar/source.hpp"

#include "grammar/text.hpp"

#include <algorithm>
#include <fmt/core.h>

namespace dcmc::grammar {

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
    const std::string before = column > 100 ? "..." + printable(last_characters(lead, 60), 60) : printable(lead, 100);
    const std::string marked = printable(all.substr(begin, end - begin), 120);
    const std::string number = std::to_string(line_of(span));
    const std::string margin(number.size(), ' ');

    std::string message = fmt::format("{}:{}:{}: {}: {}\n", name, number, column, severity, cause);
    message += fmt::format(" {} | {}{}{}\n", number, before, marked, printable(all.substr(end, line_end - end), 80));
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
