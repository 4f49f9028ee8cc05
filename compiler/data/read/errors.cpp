#include "compiler/data/read/errors.hpp"

#include "grammar/error.hpp"
#include "grammar/text.hpp"

#include <fmt/core.h>

namespace dcmc::data {

std::string place_of(const Table& table, Index row) {
    return table.lines.empty() ? fmt::format("row {} of {}", row + 1, table.name)
                               : fmt::format("line {} of {}", table.lines[row], table.name);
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
