#include "compiler/data/read/errors.hpp"

#include "grammar/error.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <fmt/core.h>

namespace dcmc::data {

std::string place_of(const Table& table, Index row) {
    return table.lines.empty() ? fmt::format("row {} of {}", row + 1, table.name)
                               : fmt::format("line {} of {}", table.lines[row], table.name);
}

std::string list_names(const std::vector<std::string>& names) {
    // Enough to show a typical header whole, without filling the screen for a wide one.
    constexpr std::size_t shown = 30;
    constexpr std::size_t name_width = 50;
    std::string list;
    for (std::size_t k = 0; k < std::min(names.size(), shown); ++k) {
        list += fmt::format("{}'{}'", k == 0 ? "" : ", ", grammar::printable(names[k], name_width));
    }
    return names.size() > shown ? fmt::format("{} and {} more", list, names.size() - shown) : list;
}

void fail_in(std::string_view file, Index line, std::string_view cause, std::string_view remedy) {
    throw Error(fmt::format("{}{}: error: {}{}{}", file, line > 0 ? fmt::format(":{}", line) : "", cause,
                            remedy.empty() ? "" : "\n  = ", remedy));
}

void fail_at(const Table& table, Index row, Index column, std::string_view cause, std::string_view remedy) {
    const std::string name =
        table.has_header ? fmt::format(" ('{}')", grammar::printable(table.columns[column].name)) : "";
    fail_in(table.name, table.lines.empty() ? 0 : table.lines[row],
            fmt::format("row {}, column {}{}: {}", row + 1, column + 1, name, cause), remedy);
}

} // namespace dcmc::data
