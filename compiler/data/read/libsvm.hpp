// The LIBSVM format: a row on each line, as "label [qid:n] index:value ... [# comment]". Indices rise along the line,
// from 0 or 1, and a feature that is left out is 0.

#pragma once

#include "compiler/data/read/cells.hpp"

#include <string_view>

namespace dcmc::data {

/// Whether the first rows are of the form "label index:value index:value ...".
bool looks_like_libsvm(std::string_view text);

/// Gives the table a column "label", and one named "feature N" for each index up to the largest. Unless it
/// `keeps_sparse`, every column has its `numbers`.
void read_libsvm(std::string_view text, bool keeps_sparse, Table& table);

} // namespace dcmc::data
