#include "compiler/data/read/cells.hpp"
#include "compiler/data/read/files.hpp"
#include "compiler/data/read/layout.hpp"
#include "compiler/data/read/libsvm.hpp"
#include "compiler/data/read/plain_rows.hpp"
#include "grammar/decoding.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <fmt/core.h>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <sys/mman.h>
#include <unistd.h>
#include <utility>
#include <vector>

namespace dcmc {
namespace {

using namespace data; // NOLINT(google-build-using-namespace)
using grammar::TextEncoding;

std::string decode_table(std::string bytes, const ReadOptions& options, Table& table) {
    const std::map<std::string, TextEncoding> names{{"utf-8", TextEncoding::Utf8},
                                                    {"utf-16le", TextEncoding::Utf16Little},
                                                    {"utf-16be", TextEncoding::Utf16Big},
                                                    {"windows-1252", TextEncoding::Windows1252}};
    if (!options.encoding.empty() && !names.contains(options.encoding)) {
        fail_in(table.name, 0, fmt::format("unknown encoding '{}'", options.encoding),
                "use utf-8, utf-16le, utf-16be or windows-1252");
    }
    const auto chosen = options.encoding.empty() ? std::nullopt : std::optional(names.at(options.encoding));
    auto [text, encoding] = grammar::decode(unpack(std::move(bytes), table.name), chosen, table.name);
    if (text.find('\0') != std::string::npos) {
        fail_in(table.name, 0, "this is a binary file, not a table in text", "export the table as CSV");
    }
    if (!chosen && encoding != TextEncoding::Utf8) {
        table.notes.push_back(fmt::format("the text is read as {} (--encoding)",
                                          encoding == TextEncoding::Windows1252 ? "Windows-1252" : "UTF-16"));
    }
    return std::move(text);
}

/// Hands the pages of a large text back as they are read, so that it and its numbers are never both
/// held whole. What has been released must not be read again.
class PageReleaser {
public:
    explicit PageReleaser(std::span<char> text) : text_(text) {}

    void release_before(const char* place) {
        constexpr std::size_t piece = std::size_t{1} << 22U;
        while (static_cast<std::size_t>(place - text_.data()) > released_ + 2 * piece) {
            void* start = text_.data() + released_;
            std::size_t space = 2 * piece;
            std::align(sysconf(_SC_PAGESIZE), piece, start, space);
            madvise(start, piece, MADV_DONTNEED);
            released_ += piece;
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
        const char line_end = layout.body.substr(0, 1U << 20U).find('\n') == std::string_view::npos ? '\r' : '\n';
        const Index rows =
            std::min(count_lines(layout.body, line_end), std::ssize(layout.body) / std::max<Index>(width_, 1)) + 1;
        require_memory(8.0 * static_cast<double>(rows) * static_cast<double>(width_), table.name, "holding its numbers",
                       "use fewer rows or columns");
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

private:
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

/// `table` has its name, and the notes so far.
Table parse_text(Table table, std::span<char> characters, const ReadOptions& options) {
    std::string_view text(characters.data(), characters.size());
    text.remove_suffix(text.ends_with('\x1A') ? 1 : 0); // The end-of-file mark of DOS.
    table.missing_words = options.missing_words;
    if (options.libsvm ? *options.libsvm : !options.delimiter && looks_like_libsvm(text)) {
        read_libsvm(text, table);
        if (!options.libsvm) {
            table.notes.emplace_back("the file is in LIBSVM format (--format)");
        }
    } else {
        const Layout layout = find_layout(text, options, table);
        PageReleaser pages(characters);
        BodyReader(layout, options, table).read(pages);
        table.has_header = layout.has_header;
        const bool unnamed = layout.has_header && layout.names.size() > 1 &&
                             (layout.names[0].empty() || layout.names[0] == "Unnamed: 0");
        table.has_index = options.index_column.value_or(unnamed);
        if (unnamed && !options.index_column) {
            table.notes.emplace_back(
                "the unnamed first column is taken for row names, and is skipped (--index-column)");
        }
    }
    if (table.rows() == 0) {
        fail_in(table.name, 0, "the file has no rows of data");
    }
    return table;
}

/// Whether bytes can be parsed as they lie, with nothing to unpack or decode.
bool is_plain_text(std::string_view bytes, const std::string& name) {
    return bytes.find('\0') == std::string_view::npos && grammar::is_utf8(bytes) &&
           !unpack(std::string(bytes.substr(0, 256)), name).starts_with("\uFEFF");
}

} // namespace

Table parse_table(std::string name, std::string bytes, const ReadOptions& options) {
    Table table{std::move(name)};
    std::string text = decode_table(std::move(bytes), options, table);
    return parse_text(std::move(table), text, options);
}

Table read_table(const std::string& path, const ReadOptions& options) {
    if (const MappedFile file(path); !file.bytes().empty() && options.encoding.empty() &&
                                     is_plain_text({file.bytes().data(), file.bytes().size()}, path)) {
        return parse_text({path}, file.bytes(), options);
    }
    return parse_table(display_name(path), read_file(path), options);
}

} // namespace dcmc
