// Takes a table out of its containers, which are told by their first bytes: gzip, a zip archive, or a workbook.

#pragma once

#include "compiler/data/table.hpp"

#include <string>

namespace dcmc::data {

/// The bytes of the table's text. A workbook settles the `options` that describe text. Each choice among sheets or
/// files goes into the table's notes. Throws an `Error` that names the format of a file that is no table.
std::string unpack(std::string bytes, ReadOptions& options, Table& table);

} // namespace dcmc::data
