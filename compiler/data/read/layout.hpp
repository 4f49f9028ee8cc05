// Guesses the layout of a delimited file from its first records: the delimiter, then any title, the header, the number
// of columns, and the decimal mark.

#pragma once

#include "compiler/data/read/records.hpp"

#include <string>
#include <string_view>
#include <vector>

namespace dcmc::data {

/// How a delimited file is laid out.
struct Layout {
    char delimiter = ',';
    NumberFormat numbers;
    /// One for each column. They are empty without a header.
    std::vector<std::string> names;
    bool has_header = false;
    /// For each column, whether its first rows have words in them.
    std::vector<bool> has_words;
    /// The text from the first row of data, and that row's line.
    std::string_view body;
    Index body_line = 1;
};

/// Guesses from the first rows what the options leave open, and adds each guess to the table's notes.
Layout find_layout(std::string_view text, const ReadOptions& options, Table& table);

} // namespace dcmc::data
