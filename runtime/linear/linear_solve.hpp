// The solver for linear forms: large programs whose terms are functions of a few linear forms in each row, with
// separable penalties and bounds. It works on the columns as they are stored, dense or sparse.

#pragma once

#include "runtime/circuit/program.hpp"
#include "runtime/options.hpp"
#include "runtime/support/deadline.hpp"

#include <memory>

namespace dcmc::runtime::linear {

struct Machinery;

/// `kept` is empty, or what an earlier solve left in it. That is used if only the separable penalties differ. A solve
/// that cannot make its test pass ends as `NumericalFailure`.
Result solve_linear(const Program& program, const Options& options, const Deadline& deadline,
                    std::shared_ptr<Machinery>& kept);

/// Tests a feasible point, by a descent from it that must gain no more than the tolerance.
Result certify_linear(const Program& program, const std::vector<double>& parameters, const Options& options,
                      const Deadline& deadline);

/// Of two tries at one solve: the second, unless it proves nothing and ends higher.
Result better_of(Result first, Result second);

} // namespace dcmc::runtime::linear
