// Finds the columns of a table by name or by position. It has an index, so finding them all takes linear time.
// The index grows by the names that end as a wanted one does, so finding a few in a wide table costs next to nothing.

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
    explicit ColumnNames(const Table& table);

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

    struct NameIndex {
        /// The endings of the names that it has.
        std::string endings;
        std::unordered_map<std::string, Places> places;
    };

    /// With the names that have this ending.
    const NameIndex& index_for(std::size_t looseness, char ending) const;

    const Table& table_;
    /// For each column, a byte that all names which match its own share.
    std::string endings_;
    /// For each of the three ways of matching.
    mutable std::array<NameIndex, 3> indices_;
};

} // namespace dcmc::data
