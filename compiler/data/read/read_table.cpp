// From a file to a table: unpack it, decode it to UTF-8, tell LIBSVM from delimited text, and read the rows. A large
// file that needs no decoding is read from its mapped pages.

#include "compiler/data/read/body.hpp"
#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/files.hpp"
#include "compiler/data/read/layout.hpp"
#include "compiler/data/read/libsvm.hpp"
#include "compiler/data/read/signatures.hpp"
#include "compiler/data/read/unpack.hpp"
#include "grammar/decoding.hpp"
#include "grammar/text.hpp"

#include <fmt/core.h>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace dcmc::data {
namespace {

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
    auto [text, encoding] = grammar::decode(std::move(bytes), chosen, table.name);
    if (text.find('\0') != std::string::npos) {
        fail_in(table.name, 0, "this is a binary file, not a table in text", "export the table as CSV");
    }
    if (!chosen && encoding != TextEncoding::Utf8) {
        table.notes.push_back(fmt::format("the text is read as {} (--encoding)",
                                          encoding == TextEncoding::Windows1252 ? "Windows-1252" : "UTF-16"));
    }
    return std::move(text);
}

/// `table` has its name, and the notes so far.
Table parse_text(Table table, std::span<char> characters, const ReadOptions& options, const Expectations& expected) {
    std::string_view text(characters.data(), characters.size());
    text.remove_suffix(text.ends_with('\x1A') ? 1 : 0); // The end-of-file mark of DOS.
    table.missing_words = options.missing_words;
    if (options.libsvm ? *options.libsvm : !options.delimiter && looks_like_libsvm(text)) {
        read_libsvm(text, options.keeps_sparse, table);
        if (!options.libsvm) {
            table.notes.emplace_back("the file is in LIBSVM format (--format)");
        }
    } else {
        read_body(find_layout(text, options, expected, table), characters, options, table);
    }
    if (table.rows() == 0) {
        fail_in(table.name, 0, "the file has no rows of data");
    }
    return table;
}

/// Whether bytes can be parsed as they lie, with nothing to unpack or decode.
bool is_plain_text(std::string_view bytes, const std::string& name) {
    refuse_other_formats(bytes, name);
    return bytes.find('\0') == std::string_view::npos && grammar::is_utf8(bytes) && !bytes.starts_with("\uFEFF");
}

Table parse_bytes(std::string name, std::string bytes, const ReadOptions& options, const Expectations& expected) {
    Table table{std::move(name)};
    ReadOptions settled = options;
    std::string text = unpack(std::move(bytes), settled, table);
    text = decode_table(std::move(text), settled, table);
    table = parse_text(std::move(table), text, settled, expected);
    if (settled.decimal != options.decimal) {
        table.decimal.reset(); // A workbook does not show the mark that its owner would write.
    }
    return table;
}

} // namespace

Table read_table(const std::string& path, const ReadOptions& options, const Expectations& expected) {
    if (const MappedFile file(path); !file.bytes().empty() && options.encoding.empty() && options.sheet.empty() &&
                                     is_plain_text({file.bytes().data(), file.bytes().size()}, path)) {
        return parse_text({path}, file.bytes(), options, expected);
    }
    return parse_bytes(display_name(path), read_file(path), options, expected);
}

} // namespace dcmc::data

namespace dcmc {

Table parse_table(std::string name, std::string bytes, const ReadOptions& options) {
    return data::parse_bytes(std::move(name), std::move(bytes), options, {});
}

Table read_table(const std::string& path, const ReadOptions& options) {
    return data::read_table(path, options, {});
}

} // namespace dcmc
