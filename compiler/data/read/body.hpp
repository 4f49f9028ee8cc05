// Reads the rows of a delimited file whose layout is known. Runs of plain numbers take the fast path, and every other
// row is read cell by cell.

#pragma once

#include "compiler/data/read/layout.hpp"

#include <span>

namespace dcmc::data {

/// Gives the table's columns their cells, and the table its lines. `text` holds the layout's body, and cannot be read
/// afterwards, because its pages are released.
void read_body(const Layout& layout, std::span<char> text, const ReadOptions& options, Table& table);

} // namespace dcmc::data
