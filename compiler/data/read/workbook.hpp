// The parts of an .xlsx workbook (ECMA-376) that its sheets refer to: their names, the shared strings, and which styles
// show a number as a date.

#pragma once

#include "compiler/data/read/xml_reader.hpp"

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace dcmc::data {

struct Workbook {
    struct Sheet {
        std::string name;
        /// The member of the archive that has its cells.
        std::string part;
        bool is_hidden = false;
    };

    /// Without the sheets that are only a chart.
    std::vector<Sheet> sheets;
    /// The shared strings, joined, and where each starts and the last ends.
    std::string strings;
    std::vector<std::size_t> string_starts{0};
    std::vector<bool> style_is_date;
    /// Whether days count from 1904, as on old Macs, and not from 1900.
    bool counts_from_1904 = false;
    /// Whether its writer left the formulas for a spreadsheet to calculate. Their saved values may then be stand-ins.
    bool awaits_calculation = false;
};

/// Whether the archive is an office document of any kind.
bool is_office_document(const ZipArchive& archive);

/// Throws an `Error` that names any other kind of document.
Workbook read_workbook(const ZipArchive& archive);

/// Whether the element holds part of a string. The `t` under `rPh` is only a guide to pronunciation.
inline bool is_string_part(const XmlElement& element) {
    return element.name == "t" && element.parent != "rPh";
}

/// The number that is the whole of an attribute or a cell.
std::optional<std::size_t> whole_number_in(std::string_view text);

} // namespace dcmc::data
