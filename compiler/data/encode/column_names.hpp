// Finds the columns of a table by name or by position. It has an index, so finding them all takes linear time.

#pragma once

#include "compiler/data/read/cells.hpp"

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace dcmc::data {

class ColumnNames {
public:
    /// It refers to the table.
    explicit ColumnNames(const Table& table) : table_(table) {}

    [[nodiscard]] const Table& table() const { return table_; }

    /// The column with exactly this name; else the one with this name but for case, outer blanks and the Unicode form;
    /// else but for a leading '#', which a header in a comment loses. Two such columns are an error.
    [[nodiscard]] std::optional<Index> find(const std::string& wanted) const;

    /// By name, or else by position from 1. `purpose` is for the error.
    [[nodiscard]] Index require(const std::string& wanted, std::string_view purpose) const;
    /// Each list has commas between its columns, but a name may have them too.
    [[nodiscard]] std::vector<Index> require_all(const std::vector<std::string>& lists, std::string_view purpose) const;

    /// Says which columns there are, for an error about `wanted`.
    [[nodiscard]] std::string describe(const std::string& wanted) const;

private:
    /// The first two columns with a name. The second is -1 if there is none.
    using Places = std::array<Index, 2>;

    const Table& table_;
    /// For each of the three ways of matching. Each is filled when it is first needed.
    mutable std::array<std::unordered_map<std::string, Places>, 3> places_;
};

} // namespace dcmc::data
