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

/// Whether the reader stands at a comment. Unless the options name the mark, a line is data if it has
/// all its fields and no space after a '#', as with "#N/A,1,2".
bool is_at_comment(const RecordReader& reader, char delimiter, Index width, const ReadOptions& options);

} // namespace dcmc::data
