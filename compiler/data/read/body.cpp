#include "compiler/data/read/body.hpp"

#include "compiler/data/read/cells.hpp"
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
        : layout_(layout), options_(options), table_(table), width_(std::ssize(layout.names)) {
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
        const bool may_be_plain = layout_.numbers.decimal == '.' && !options_.missing_words && !options_.comment &&
                                  std::ranges::none_of(layout_.has_words, std::identity());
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
                reader.skip_line();
                ++skipped;
            } else if (reader.next() && (reader.filled_fields() > 0 || !reader.fault().empty())) {
                add_row(reader, line);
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
        if (grouped_) {
            table_.notes.emplace_back("digits are grouped in thousands (--thousands)");
        }
        for (Index c = 0; c < width_; ++c) {
            const std::string& name = layout_.names[c];
            table_.columns.push_back(
                std::move(columns_[c]).finish(name.empty() ? fmt::format("column {}", c + 1) : name));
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
                                layout_.has_header ? "the header has" : "the others have", width_),
                    "put quotes around a cell with the delimiter in it; or see --delimiter, --skip and --comment");
        }
        table_.lines.push_back(static_cast<std::uint32_t>(line));
        for (Index c = 0; c < width_; ++c) {
            add_cell(fields[c], c);
        }
    }

    void add_cell(std::string_view cell, Index c) {
        const bool chosen_missing = options_.missing_words && is_missing_word(cell, true, options_.missing_words);
        if (layout_.numbers.decimal == '.' && !layout_.has_words[c] && !chosen_missing) {
            double value = 0;
            const auto [end, error] = std::from_chars(cell.data(), cell.data() + cell.size(), value);
            if (error == std::errc() && end == cell.data() + cell.size() && std::isfinite(value)) {
                columns_[c].add_number(value);
                return;
            }
        }
        cell = grammar::trimmed(cell);
        const std::optional<double> value =
            chosen_missing ? std::nullopt : parse_number(cell, layout_.numbers, &grouped_);
        if (value && !layout_.has_words[c]) {
            columns_[c].add_number(*value);
        } else {
            columns_[c].add_word(cell, value);
        }
    }

    const Layout& layout_;
    const ReadOptions& options_;
    Table& table_;
    Index width_;
    std::vector<ColumnBuilder> columns_;
    bool grouped_ = false;
};

} // namespace

void read_body(const Layout& layout, std::span<char> text, const ReadOptions& options, Table& table) {
    DCMC_INVARIANT(layout.has_words.size() == layout.names.size());
    PageReleaser pages(text);
    BodyReader(layout, options, table).read(pages);
}

} // namespace dcmc::data
