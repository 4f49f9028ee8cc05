// The solve of a network (see network/network.hpp): search, settle, test. If a dense Newton step is cheap, it
// then goes through `finish` like any other program. Otherwise it is tested in layers, and settles for as long as that
// fails.

#pragma once

#include "runtime/mm/framed.hpp"

namespace dcmc::runtime {

/// `feasible` meets the constraints, and `plain` has plain maps. The objective of a fit that `finish` has not seen is
/// measured in layers.
Result solve_network(const Problem& plain, const Options& options, Deadline deadline, const Vector& feasible);

/// The test without a dense matrix, at a feasible point. It sets all of the result but the violation.
Result certify_network(const Context& context, const Vector& theta);

} // namespace dcmc::runtime
