// The syntax of delimited text: records on lines, fields between delimiters, and quotes that may hold either.

#pragma once

#include "compiler/data/read/cells.hpp"

#include <deque>
#include <string>
#include <string_view>
#include <vector>

namespace dcmc::data {

/// Splits text into records and fields, as RFC 4180 does. Blanks around a field are dropped, any line
/// end will do, and a space as the delimiter stands for any run of blanks.
class RecordReader {
public:
    RecordReader(std::string_view text, char delimiter, Index first_line = 1)
        : text_(text), delimiter_(delimiter), line_(first_line) {}

    /// Moves to the next record. False at the end of the text.
    bool next();
    void skip_line();
    /// Passes over whole lines that were read some other way.
    void skip(std::size_t bytes, Index lines) {
        at_ += bytes;
        line_ += lines;
    }

    /// They last until the next call.
    [[nodiscard]] const std::vector<std::string_view>& fields() const { return fields_; }
    /// The fields up to the last that is not empty.
    [[nodiscard]] Index filled_fields() const;
    /// Whether the record is a line of nothing but blanks. One with a delimiter or `""` has empty cells instead.
    [[nodiscard]] bool is_blank() const { return !has_quotes_ && fields_.size() <= 1 && filled_fields() == 0; }
    /// What is wrong with the record's quotes, if anything.
    [[nodiscard]] std::string_view fault() const { return fault_; }

    /// Of the next record.
    [[nodiscard]] Index line() const { return line_; }
    [[nodiscard]] std::string_view rest() const { return text_.substr(at_); }
    [[nodiscard]] std::string_view rest_of_line() const;

private:
    [[nodiscard]] bool ends_field(char c) const {
        return c == delimiter_ || c == '\n' || c == '\r' || (c == '\t' && delimiter_ == ' ');
    }
    void skip_blanks();
    void skip_line_end();
    std::string_view plain_field();
    std::string_view quoted_field();

    std::string_view text_;
    char delimiter_;
    Index line_;
    std::size_t at_ = 0;
    std::vector<std::string_view> fields_;
    std::deque<std::string> unescaped_;
    std::string_view fault_;
    bool has_quotes_ = false;
};

} // namespace dcmc::data
