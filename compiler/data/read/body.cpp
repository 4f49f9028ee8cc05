#include "compiler/data/read/body.hpp"

#include "compiler/data/read/amounts.hpp"
#include "compiler/data/read/column_builder.hpp"
#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/memory.hpp"
#include "compiler/data/read/plain_rows.hpp"
#include "compiler/data/read/sample.hpp"
#include "grammar/text.hpp"
#include "runtime/support/invariant.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <fmt/core.h>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <sys/mman.h>
#include <unistd.h>
#include <utility>
#include <vector>

namespace dcmc::data {
namespace {

/// Lines end in a carriage return alone if there is no line feed in this many bytes.
constexpr std::size_t line_end_sample = std::size_t{1} << 20U;
/// Pages are released this many bytes at a time, so that the system calls cost little.
constexpr std::size_t released_piece = std::size_t{1} << 22U;

/// Hands the pages of a large text back as they are read, so that it and its numbers are never both
/// held whole. What has been released must not be read again.
class PageReleaser {
public:
    explicit PageReleaser(std::span<char> text) : text_(text) {}

    void release_before(const char* place) {
        // Two pieces leave room to align one to a page, wholly before the place.
        while (static_cast<std::size_t>(place - text_.data()) > released_ + 2 * released_piece) {
            void* start = text_.data() + released_;
            std::size_t space = 2 * released_piece;
            std::align(sysconf(_SC_PAGESIZE), released_piece, start, space);
            madvise(start, released_piece, MADV_DONTNEED);
            released_ += released_piece;
        }
    }

private:
    std::span<char> text_;
    std::size_t released_ = 0;
};

Index count_lines(std::string_view text, char line_end) {
    Index count = 0;
    for (std::size_t at = text.find(line_end); at != std::string_view::npos; at = text.find(line_end, at + 1)) {
        ++count;
    }
    return count;
}

class BodyReader {
public:
    BodyReader(const Layout& layout, const ReadOptions& options, Table& table)
        : layout_(layout), options_(options), table_(table), width_(std::ssize(table.columns)),
          end_of_cells_(layout.body.data() +
                        (layout.body.find_last_not_of(std::string(" \t\r\n") + layout.delimiter) + 1)) {
        const char line_end = layout.body.substr(0, line_end_sample).find('\n') == std::string_view::npos ? '\r' : '\n';
        const Index rows =
            std::min(count_lines(layout.body, line_end), std::ssize(layout.body) / std::max<Index>(width_, 1)) + 1;
        require_memory(sizeof(double) * static_cast<double>(rows) * static_cast<double>(width_), table.name,
                       "holding its numbers", "use fewer rows or columns");
        for (Index c = 0; c < width_; ++c) {
            columns_.emplace_back(rows);
        }
        table.lines.reserve(rows);
    }

    void read(PageReleaser& pages) {
        Index skipped = 0;
        RecordReader reader(layout_.body, layout_.delimiter, layout_.body_line);
        PlainRowReader plain(layout_.delimiter, options_.threads);
        const bool may_be_plain = layout_.numbers.decimal == '.' && !layout_.missing.has_chosen_words() &&
                                  !options_.comment && std::ranges::none_of(layout_.has_words, std::identity());
        while (!reader.rest().empty()) {
            pages.release_before(reader.rest().data());
            const Index line = reader.line();
            const auto [rows, bytes] = may_be_plain ? plain.read(reader.rest(), columns_) : PlainRowReader::Taken();
            if (rows > 0) {
                for (Index row = 0; row < rows; ++row) {
                    table_.lines.push_back(static_cast<std::uint32_t>(line + row));
                }
                reader.skip(bytes, rows);
            } else if (is_at_comment(reader, layout_.delimiter, width_, options_)) {
                if (first_doubtful_comment_ == 0 && !options_.comment && is_labelled_row(reader.rest_of_line())) {
                    first_doubtful_comment_ = line;
                }
                reader.skip_line();
                ++skipped;
            } else {
                read_record(reader);
            }
        }
        finish(skipped);
    }

private:
    /// Hands the columns and the notes to the table. `skipped` counts the comment lines.
    void finish(Index skipped) {
        if (skipped > 0 && !options_.comment) {
            table_.notes.push_back(
                fmt::format("skipped {} comment line{} among the rows (--comment)", skipped, skipped == 1 ? "" : "s"));
        }
        if (!grouping_note_.empty()) {
            table_.notes.push_back(std::move(grouping_note_));
        }
        if (first_doubtful_comment_ > 0) {
            table_.notes.push_back(
                fmt::format("warning: line {} has the cells of a row, and is skipped as a comment (--comment)",
                            first_doubtful_comment_));
        }
        if (trailing_empty_rows_ > 0 && layout_.keeps_empty_rows) {
            table_.notes.push_back(fmt::format("the table ends before {} row{} of empty cells", trailing_empty_rows_,
                                               trailing_empty_rows_ == 1 ? "" : "s"));
        }
        if (first_blank_line_ > 0 && width_ == 1) {
            table_.notes.push_back(fmt::format(
                "warning: blank lines such as line {} are skipped; write NA for a missing value", first_blank_line_));
        }
        for (Index c = 0; c < width_; ++c) {
            TableColumn& column = table_.columns[c];
            std::string unit = std::move(column.heading_unit);
            column = std::move(columns_[c]).finish(column.name);
            column.heading_unit = std::move(unit);
            if (may_hold_numbers(layout_.uses[c])) {
                read_amounts(column, layout_.numbers, layout_.missing, layout_.uses[c] == ColumnUse::Numbers);
            }
        }
    }

    /// Such as "# 1 grade,5,7". A row that was made a comment would have a number after the mark.
    [[nodiscard]] bool is_labelled_row(std::string_view comment) const {
        RecordReader reader(comment.substr(comment.find('#') + 1), layout_.delimiter);
        reader.next();
        return std::ssize(reader.fields()) == width_ && !is_any_number(reader.fields()[0]) &&
               std::ranges::any_of(reader.fields(), is_any_number);
    }

    void read_record(RecordReader& reader) {
        const Index line = reader.line();
        const bool is_among_rows = reader.rest().data() < end_of_cells_;
        reader.next();
        if (reader.filled_fields() > 0 || !reader.fault().empty()) {
            add_row(reader, line);
        } else if (is_among_rows && reader.is_blank()) {
            first_blank_line_ = first_blank_line_ > 0 ? first_blank_line_ : line;
        } else if (is_among_rows && layout_.keeps_empty_rows) {
            table_.lines.push_back(static_cast<std::uint32_t>(line));
            for (ColumnBuilder& column : columns_) {
                column.add_word("");
            }
        } else if (!is_among_rows && !reader.is_blank()) {
            ++trailing_empty_rows_;
        }
    }

    void add_row(const RecordReader& reader, Index line) {
        const std::vector<std::string_view>& fields = reader.fields();
        if (!reader.fault().empty()) {
            fail_in(table_.name, line, reader.fault(), "inside quotes, write a quote twice");
        }
        if (std::ssize(fields) < width_ || reader.filled_fields() > width_) {
            fail_in(table_.name, line,
                    fmt::format("this row has {} cell{}, and {} {}", fields.size(), fields.size() == 1 ? "" : "s",
                                table_.has_header ? "the header has" : "the others have", width_),
                    "put quotes around a cell with the delimiter in it; or see --delimiter, --skip and --comment");
        }
        table_.lines.push_back(static_cast<std::uint32_t>(line));
        for (Index c = 0; c < width_; ++c) {
            add_cell(fields[c], c);
        }
    }

    void add_cell(std::string_view cell, Index c) {
        if (layout_.numbers.decimal == '.' && !layout_.has_words[c] && !layout_.missing.has_chosen_words()) {
            double value = 0;
            const auto [end, error] = std::from_chars(cell.data(), cell.data() + cell.size(), value);
            if (error == std::errc() && end == cell.data() + cell.size() && std::isfinite(value)) {
                columns_[c].add_number(value);
                return;
            }
        }
        cell = grammar::trimmed(cell);
        bool is_grouped = false;
        const std::optional<double> value = parse_number(cell, layout_.numbers, &is_grouped);
        if (is_grouped && value && grouping_note_.empty() && may_hold_numbers(layout_.uses[c])) {
            grouping_note_ =
                fmt::format("digits are grouped in thousands, so that '{}' in '{}' is {:.15g} (--thousands)",
                            grammar::printable(cell), grammar::printable(table_.columns[c].name), *value);
        }
        if (const std::optional<std::string_view> word = layout_.missing.chosen_word_for(cell, value)) {
            columns_[c].add_word(*word);
        } else if (value && !layout_.has_words[c]) {
            columns_[c].add_number(*value);
        } else {
            columns_[c].add_word(cell, value);
        }
    }

    const Layout& layout_;
    const ReadOptions& options_;
    Table& table_;
    Index width_;
    /// Only separators and line ends follow it, as spreadsheets leave them under a table.
    const char* end_of_cells_;
    std::vector<ColumnBuilder> columns_;
    std::string grouping_note_;
    Index first_doubtful_comment_ = 0;
    Index trailing_empty_rows_ = 0;
    Index first_blank_line_ = 0;
};

} // namespace

void read_body(const Layout& layout, std::span<char> text, const ReadOptions& options, Table& table) {
    DCMC_INVARIANT(layout.has_words.size() == table.columns.size() && layout.uses.size() == table.columns.size());
    PageReleaser pages(text);
    BodyReader(layout, options, table).read(pages);
}

} // namespace dcmc::data
