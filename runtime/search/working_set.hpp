// Many parameters, each with a penalty of its own that has a kink at 0. One that is 0 stays there unless a one-sided
// derivative is negative:
//
//     min(F'(theta; e_j), F'(theta; -e_j)) < 0.
//
// So the program is solved in a working set of parameters, with the others held at 0. Those with the most negative
// derivatives then join it, until there are none.

#pragma once

#include "runtime/search/multistart.hpp"

namespace dcmc::runtime {

/// Whether most parameters have a penalty of their own with a kink at 0, and outnumber the rows.
bool suits_working_set(const Program& program, const Options& options);

/// The workspace is the whole problem's.
SearchResult search_working_sets(Workspace& workspace);

} // namespace dcmc::runtime
