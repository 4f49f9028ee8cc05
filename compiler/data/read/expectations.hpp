// What a model or a fit knows of a file before it is read. With it, only the columns in use shape the guesses, codes
// keep their spelling, and new rows are read as the training rows were.

#pragma once

#include "compiler/data/encoding.hpp"
#include "compiler/data/table.hpp"

#include <functional>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace dcmc::data {

enum class ColumnUse {
    /// It is read, and its cells tell what it holds.
    Unknown,
    Unused,
    /// It held numbers in training.
    Numbers,
    /// Its cells are labels. Numbers among them keep their text, unless they are short and whole.
    Labels,
    /// Its cells are levels, even those that look like numbers.
    Codes,
};

inline bool may_hold_numbers(ColumnUse use) {
    return use != ColumnUse::Unused && use != ColumnUse::Codes;
}

struct Expectations {
    /// The use of each column of a table that has its names, and no rows yet. Without it, all are `Unknown`.
    std::function<std::vector<ColumnUse>(const Table& heading)> uses_of;
    /// The names of columns that will be asked for, folded.
    std::set<std::string> names;
    /// The levels that training saw.
    std::set<std::string> levels;
    /// Set if the rows are to be predicted.
    std::optional<CellFormat> training;
};

/// The public `read_table`, for a purpose.
Table read_table(const std::string& path, const ReadOptions& options, const Expectations& expected);

} // namespace dcmc::data
