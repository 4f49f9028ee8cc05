#include "compiler/output/text_table.hpp"

#include "grammar/text.hpp"

#include <algorithm>
#include <fmt/core.h>

namespace dcmc::output {

std::string format_table(const TextRows& rows, std::size_t left_aligned, std::string_view indent) {
    std::vector<std::size_t> widths;
    for (const std::vector<std::string>& row : rows) {
        widths.resize(std::max(widths.size(), row.size()));
        for (std::size_t c = 0; c < row.size(); ++c) {
            widths[c] = std::max(widths[c], grammar::count_characters(row[c]));
        }
    }
    std::string text;
    for (const std::vector<std::string>& row : rows) {
        std::string line(indent);
        for (std::size_t c = 0; c < row.size(); ++c) {
            const std::string padding(widths[c] - grammar::count_characters(row[c]), ' ');
            line += (c < left_aligned ? row[c] + padding : padding + row[c]) + "  ";
        }
        text += line.substr(0, line.find_last_not_of(' ') + 1) + "\n";
    }
    return text;
}

std::string count_of(long long count, std::string_view noun) {
    return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

} // namespace dcmc::output
