#pragma once

#include "runtime/search/search.hpp"

namespace dcmc::runtime {

/// Whether most parameters have a penalty of their own with a kink at 0, and outnumber the rows.
bool suits_working_set(const Program& program, const Options& options);

/// Solves for a few parameters with the others held at 0, adds those whose one-sided derivative is
/// most negative, and repeats until none is. The workspace is the whole problem's.
SearchResult search_working_sets(Workspace& workspace);

} // namespace dcmc::runtime
