// The members of the public types in compiler/data/encoding.hpp.

#include "compiler/data/encoding.hpp"

#include <algorithm>
#include <string>
#include <vector>

namespace dcmc {

const VariableEncoding* Encoding::find(VariableEncoding::Role role) const {
    const auto found = std::ranges::find(variables, role, &VariableEncoding::role);
    return found == variables.end() ? nullptr : &*found;
}

std::ptrdiff_t VariableEncoding::width() const {
    std::ptrdiff_t count = 0;
    for (const ColumnEncoding& column : columns) {
        count += column.levels.empty() || is_label() ? 1 : std::ssize(column.levels) - 1;
    }
    return count;
}

std::vector<std::string> VariableEncoding::encoded_names() const {
    std::vector<std::string> names;
    names.reserve(columns.size());
    for (const ColumnEncoding& column : columns) {
        if (column.levels.empty() || is_label()) {
            names.push_back(column.name);
        }
        for (std::size_t level = 1; level < column.levels.size() && !is_label(); ++level) {
            names.push_back(column.name + "=" + column.levels[level]);
        }
    }
    return names;
}

} // namespace dcmc
