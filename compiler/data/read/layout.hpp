// Guesses the layout of a delimited file from its first records: the delimiter, then any title, the header, the number
// of columns, a row of units, and the decimal mark.

#pragma once

#include "compiler/data/read/expectations.hpp"
#include "compiler/data/read/missing_values.hpp"
#include "compiler/data/read/records.hpp"

#include <string>
#include <string_view>
#include <vector>

namespace dcmc::data {

/// How a delimited file is laid out.
struct Layout {
    char delimiter = ',';
    NumberFormat numbers;
    MissingValues missing;
    /// For each column, its use, and whether its cells keep their text even if they are numbers.
    std::vector<ColumnUse> uses;
    std::vector<bool> has_words;
    /// Whether a row of empty cells is a row, with missing values. Otherwise it is a gap in the table.
    bool keeps_empty_rows = false;
    /// The text from the first row of data, and that row's line.
    std::string_view body;
    Index body_line = 1;
};

/// Guesses from the first rows what the options leave open, and adds each guess to the table's notes. It leaves the
/// table with its columns, which have names and no rows.
Layout find_layout(std::string_view text, const ReadOptions& options, const Expectations& expected, Table& table);

} // namespace dcmc::data
