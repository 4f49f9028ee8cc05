#include "compiler/data/read/unpack.hpp"

#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/gzip.hpp"
#include "compiler/data/read/sheet_text.hpp"
#include "compiler/data/read/signatures.hpp"
#include "compiler/data/read/unicode.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <array>
#include <fmt/core.h>
#include <functional>
#include <iterator>
#include <utility>
#include <vector>

namespace dcmc::data {
namespace {

/// Enough for a workbook in a zip archive in gzip. An archive can be made to hold itself.
constexpr int most_containers = 3;

bool is_zip(std::string_view bytes) {
    return bytes.starts_with("PK\x03\x04") || bytes.starts_with("PK\x05\x06"); // The second has no members.
}

std::string_view base_name(std::string_view path) {
    return path.substr(path.rfind('/') + 1);
}

/// The place of the sheet or the file that `wanted` names. As with columns, a name wins over a position.
std::size_t find_part(const std::vector<std::string>& names, const std::string& wanted, std::string_view kind,
                      const Table& table) {
    auto found = std::ranges::find(names, wanted);
    if (found == names.end()) {
        found = std::ranges::find(names, folded(wanted), folded);
    }
    if (found == names.end() && std::ranges::count(names, wanted, base_name) == 1) {
        found = std::ranges::find(names, wanted, base_name);
    }
    const std::size_t position = found != names.end() ? found - names.begin() + 1 : whole_number_in(wanted).value_or(0);
    if (position == 0 || position > names.size()) {
        fail_in(table.name, 0,
                fmt::format("there is no {0} '{1}', for --sheet: the {0}s are {2}", kind, grammar::printable(wanted),
                            list_names(names)));
    }
    return position - 1;
}

/// Without a choice, the first sheet that is shown and has values.
std::string text_of_workbook(const ZipArchive& archive, ReadOptions& options, Table& table) {
    const Workbook book = read_workbook(archive);
    std::vector<std::string> names;
    std::ranges::transform(book.sheets, std::back_inserter(names), &Workbook::Sheet::name);
    options.delimiter = ',';
    options.decimal = options.decimal.value_or('.');
    options.libsvm = false;
    options.encoding = "utf-8";
    if (!options.sheet.empty()) {
        const Workbook::Sheet& sheet = book.sheets[find_part(names, options.sheet, "sheet", table)];
        return sheet_as_csv(archive, book, sheet, *options.decimal);
    }
    constexpr int most_empty_sheets = 10; // Each may take seconds, and many names may share one part.
    int tried = 0;
    for (const Workbook::Sheet& sheet : book.sheets) {
        if (sheet.is_hidden || tried++ > most_empty_sheets) {
            continue;
        }
        if (std::string text = sheet_as_csv(archive, book, sheet, *options.decimal); !text.empty()) {
            if (names.size() > 1) {
                table.notes.push_back(fmt::format("the sheet '{}' is read, of {} (--sheet)",
                                                  grammar::printable(sheet.name), list_names(names)));
            }
            return text;
        }
    }
    fail_in(table.name, 0, "the workbook shows no rows of data",
            fmt::format("choose among its sheets {} with --sheet", list_names(names)));
}

bool may_hold_table(const std::string& path) {
    const std::string name = folded(base_name(path));
    const auto starts = [&](std::string_view start) { return name.starts_with(start); };
    const auto ends = [&](std::string_view end) { return name.ends_with(end); };
    return std::ranges::none_of(std::array{"readme", "license", "licence"}, starts) && name != "index" &&
           std::ranges::none_of(std::array{".md", ".names", ".pdf", ".doc", ".docx", ".html", ".json"}, ends);
}

/// Without folders, and without the hidden files that macOS adds.
std::vector<std::string> files_in(const ZipArchive& archive) {
    std::vector<std::string> files = archive.members();
    std::erase_if(files,
                  [](const std::string& path) { return path.ends_with('/') || base_name(path).starts_with('.'); });
    return files;
}

/// The file that `wanted` names, or else the only one that is not a description.
std::string choose_member(const std::vector<std::string>& files, const std::string& wanted, Table& table) {
    if (files.empty()) {
        fail_in(table.name, 0, "the zip archive holds no file");
    }
    if (!wanted.empty()) {
        return files[find_part(files, wanted, "file", table)];
    }
    if (files.size() == 1) {
        return files[0];
    }
    if (std::ranges::count_if(files, may_hold_table) != 1) {
        fail_in(table.name, 0, fmt::format("the zip archive holds several files: {}", list_names(files)),
                "choose one with --sheet");
    }
    const std::string& chosen = *std::ranges::find_if(files, may_hold_table);
    table.notes.push_back(
        fmt::format("the file '{}' is read, of {} (--sheet)", grammar::printable(chosen), list_names(files)));
    return chosen;
}

/// Whether the one table of an archive is a workbook, so that --sheet means a sheet of it.
bool wraps_one_workbook(std::vector<std::string> files, const std::string& wanted) {
    std::erase_if(files, std::not_fn(may_hold_table));
    return files.size() == 1 && folded(files[0]).ends_with(".xlsx") && base_name(files[0]) != base_name(wanted);
}

} // namespace

std::string unpack(std::string bytes, ReadOptions& options, Table& table) {
    const std::size_t file_bytes = bytes.size();
    for (int containers = 0; bytes.starts_with(gzip_signature) || is_zip(bytes); ++containers) {
        if (containers == most_containers) {
            fail_in(table.name, 0, fmt::format("it is packed more than {} times over, the limit", most_containers));
        }
        if (!is_zip(bytes)) {
            bytes = gunzip(bytes, file_bytes, table.name);
            continue;
        }
        const std::string packed = std::move(bytes);
        const ZipArchive archive(packed, file_bytes, table.name);
        if (is_office_document(archive)) {
            return text_of_workbook(archive, options, table);
        }
        const std::vector<std::string> files = files_in(archive);
        const std::string wanted = wraps_one_workbook(files, options.sheet) ? "" : std::exchange(options.sheet, "");
        bytes = archive.read(choose_member(files, wanted, table));
    }
    refuse_other_formats(bytes, table.name);
    if (!options.sheet.empty()) {
        fail_in(table.name, 0, "--sheet is given, and this is neither a workbook nor a zip archive");
    }
    return bytes;
}

} // namespace dcmc::data
