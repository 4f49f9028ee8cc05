#include "compiler/data/read/workbook.hpp"

#include "compiler/data/read/errors.hpp"
#include "compiler/data/read/memory.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <map>
#include <utility>

namespace dcmc::data {
namespace {

/// Far above what Excel allows of sheets or number formats. Each takes much more memory than its XML.
constexpr std::size_t most_workbook_items = 100'000;

void require_few_items(std::size_t count, const ZipArchive& archive) {
    if (count > most_workbook_items) {
        fail_in(archive.name(), 0,
                "the workbook has more sheets or formats than the limit of " + std::to_string(most_workbook_items));
    }
}

bool is_set(std::string_view flag) {
    return flag == "1" || flag == "true";
}

struct Relationship {
    /// The last word of its type, such as "worksheet".
    std::string kind;
    std::string part;
};
using Relationships = std::map<std::string, Relationship, std::less<>>;

/// By their ids, the parts that `part` refers to. The empty name stands for the archive itself.
Relationships relationships_of(const ZipArchive& archive, const std::string& part) {
    const std::string folder = part.substr(0, part.rfind('/') + 1);
    Relationships all;
    const auto open = [&](const XmlElement& element) {
        if (element.name == "Relationship") {
            const std::string_view type = element["Type"];
            std::string_view target = element["Target"];
            target.remove_prefix(target.starts_with("./") ? 2 : 0);
            all[std::string(element["Id"])] = {std::string(type.substr(type.rfind('/') + 1)),
                                               target.starts_with('/') ? std::string(target.substr(1))
                                                                       : folder + std::string(target)};
            require_few_items(all.size(), archive);
        }
    };
    if (const std::string list = folder + "_rels/" + part.substr(folder.size()) + ".rels"; archive.has(list)) {
        read_xml(archive, list, {open});
    }
    return all;
}

std::string part_of_kind(const Relationships& all, std::string_view kind, const std::string& usual) {
    const auto found = std::ranges::find_if(all, [&](const auto& entry) { return entry.second.kind == kind; });
    return found == all.end() ? usual : found->second.part;
}

/// Whether a format's code has a letter for a part of a date or a time, outside its quoted text and its colours.
bool shows_date(std::string_view code) {
    constexpr std::string_view letters = "ymdhsYMDHS";
    for (std::size_t at = 0; at < code.size(); ++at) {
        if (code[at] == '"' || code[at] == '[') {
            const std::size_t end = std::min(code.find(code[at] == '"' ? '"' : ']', at + 1), code.size());
            if (code[at] == '[' && end > at + 1 && code.find_first_not_of(letters, at + 1) >= end) {
                return false; // A duration, as in [h]:mm, keeps its number of days.
            }
            at = end;
        } else if (code[at] == '\\' || code[at] == '_' || code[at] == '*') {
            ++at; // The next character is literal, or padding.
        } else if (letters.find(code[at]) != std::string_view::npos) {
            // Some writers leave a unit unquoted, as in "0.0 mm", but a date starts with no place for a digit.
            return code.substr(0, at).find("0.0") == std::string_view::npos && !code.starts_with('0') &&
                   !code.starts_with('#');
        }
    }
    return false;
}

/// The built-in formats of dates and times, with the East Asian and Thai ones: ECMA-376, part 1, 18.8.30.
/// Format 46 is a duration.
bool is_built_in_date(std::size_t format) {
    constexpr std::array<std::pair<std::size_t, std::size_t>, 6> ranges{
        {{14, 22}, {27, 36}, {45, 45}, {47, 47}, {50, 58}, {71, 81}}};
    return std::ranges::any_of(ranges, [&](auto range) { return format >= range.first && format <= range.second; });
}

std::vector<bool> read_date_styles(const ZipArchive& archive, const std::string& part) {
    std::map<std::size_t, bool> custom;
    std::vector<bool> is_date;
    const auto open = [&](const XmlElement& element) {
        const std::size_t format = whole_number_in(element["numFmtId"]).value_or(0);
        if (element.name == "numFmt" && element.parent == "numFmts") {
            custom[format] = shows_date(element["formatCode"]);
            require_few_items(custom.size(), archive);
        } else if (element.name == "xf" && element.parent == "cellXfs") {
            is_date.push_back(custom.contains(format) ? custom[format] : is_built_in_date(format));
        }
    };
    read_xml(archive, part, {open});
    return is_date;
}

void read_shared_strings(const ZipArchive& archive, const std::string& part, Workbook& book) {
    const auto close = [&](const XmlElement& element, std::string_view text) {
        if (is_string_part(element)) {
            book.strings += text;
        } else if (element.name == "si") {
            book.string_starts.push_back(book.strings.size());
        }
        const std::size_t bytes = book.strings.size() + sizeof(std::size_t) * book.string_starts.size();
        require_memory(growing_string_factor * static_cast<double>(bytes), archive.name(), "unpacking it",
                       "use fewer rows");
    };
    read_xml(archive, part, {nullptr, close});
}

} // namespace

std::optional<std::size_t> whole_number_in(std::string_view text) {
    text = grammar::trimmed(text);
    std::size_t value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    return error == std::errc() && end == text.data() + text.size() ? std::optional(value) : std::nullopt;
}

bool is_office_document(const ZipArchive& archive) {
    return archive.has("[Content_Types].xml") || archive.has("xl/workbook.xml") ||
           (archive.has("mimetype") && archive.has("content.xml"));
}

Workbook read_workbook(const ZipArchive& archive) {
    const std::string main = part_of_kind(relationships_of(archive, ""), "officeDocument", "xl/workbook.xml");
    if (archive.has("content.xml") || main.ends_with(".bin")) {
        fail_in(archive.name(), 0,
                main.ends_with(".bin") ? "this is a binary .xlsb workbook" : "this is an OpenDocument file",
                "save the sheet as .xlsx or CSV");
    }
    const Relationships parts = relationships_of(archive, main);
    Workbook book;
    const auto open = [&](const XmlElement& element) {
        if (element.name == "workbookPr" && element.parent == "workbook") {
            book.counts_from_1904 = is_set(element["date1904"]);
        } else if (element.name == "calcPr") {
            book.awaits_calculation = is_set(element["fullCalcOnLoad"]);
        } else if (element.name == "sheet") {
            const auto found = parts.find(element["id"]);
            if (found == parts.end()) {
                fail_in(archive.name(), 0,
                        "the workbook is damaged: it lacks the sheet '" + grammar::printable(element["name"]) + "'");
            }
            if (found->second.kind != "chartsheet") {
                book.sheets.push_back({std::string(element["name"]), found->second.part,
                                       element["state"] == "hidden" || element["state"] == "veryHidden"});
                require_few_items(book.sheets.size(), archive);
            }
        }
    };
    read_xml(archive, main, {open});
    if (book.sheets.empty()) {
        fail_in(archive.name(), 0, "this is an office document with no sheet of cells", "export the table as CSV");
    }
    if (const std::string part = part_of_kind(parts, "sharedStrings", "xl/sharedStrings.xml"); archive.has(part)) {
        read_shared_strings(archive, part, book);
    }
    if (const std::string part = part_of_kind(parts, "styles", "xl/styles.xml"); archive.has(part)) {
        book.style_is_date = read_date_styles(archive, part);
    }
    return book;
}

} // namespace dcmc::data
