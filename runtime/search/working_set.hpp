// Many parameters, each with a penalty of its own that has a kink at 0. One that is 0 stays there unless a one-sided
// derivative is negative:
//
//     min(F'(theta; e_j), F'(theta; -e_j)) < 0.
//
// So the program is solved in a working set of parameters, with the others held at 0. Those with the most negative
// derivatives then join it, until there are none.
//
// A nonconvex penalty keeps what it has let in, so the order of entry matters. It follows a path: P(theta) is widened
// to s^2 P(theta / s), which for MCP and SCAD is a lambda s times as large, and s falls to 1.

#pragma once

#include "runtime/search/multistart.hpp"

namespace dcmc::runtime {

/// With many more sparse parameters than rows, it searches in working sets. Otherwise it searches in all parameters
/// (see sampling.hpp), and with a few more than rows it also follows the path.
SearchResult search_with_working_sets(Workspace& workspace);

} // namespace dcmc::runtime
