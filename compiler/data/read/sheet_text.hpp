// Writes a sheet of a workbook as CSV, so that titles, headers and cells are judged as in any other file. Line N is row
// N of the sheet. A number keeps its full value, whatever its format shows, and a date is written as ISO text.

#pragma once

#include "compiler/data/read/workbook.hpp"

#include <string>

namespace dcmc::data {

/// Empty if the sheet has no values. Empty columns on either side are left out. `decimal` is the mark to write.
std::string sheet_as_csv(const ZipArchive& archive, const Workbook& book, const Workbook::Sheet& sheet, char decimal);

} // namespace dcmc::data
