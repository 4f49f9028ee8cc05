// Guesses the delimiter from a sample of the first records. The right one gives rows of one width, and cells that are
// numbers, so each candidate is scored as
//
//   (share of rows with the commonest width) * (a credit for splitting them + share of cells that are numbers).

#pragma once

#include "compiler/data/read/records.hpp"

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace dcmc::data {

struct Record {
    std::vector<std::string> fields;
    /// The text from its first character to the end of the file.
    std::string_view start;
    Index line = 0;
    /// The last comment between it and the record before, to the end of the file.
    std::string_view comment;

    [[nodiscard]] Index filled() const {
        return std::ranges::count_if(fields, [](const std::string& field) { return !field.empty(); });
    }
};

/// The first records under one delimiter, without empty rows and comments.
struct Sample {
    char delimiter = ',';
    std::vector<Record> records;
    /// The first row above the records that has only empty cells, and is not a blank line.
    std::optional<Record> first_empty_row;
    /// The commonest number of fields.
    Index width = 0;
    /// How well the delimiter suits the text.
    double score = 0;
};

/// The sample under the delimiter that the options or the file name, or else under the best. A guess is noted.
/// `decimal` is the mark to expect, if there is one.
Sample choose_delimiter(std::string_view text, const ReadOptions& options, std::optional<char> decimal, Table& table);

/// Whether the reader stands at a comment. Unless the options name the mark, a line is data if it has
/// all its fields and no space after a '#', as with "#N/A,1,2".
bool is_at_comment(const RecordReader& reader, char delimiter, Index width, const ReadOptions& options);

} // namespace dcmc::data
