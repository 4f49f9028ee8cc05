// A trimmed objective is the least of the objectives on subsets of the rows (see circuit/trimming.hpp). So a point is
// d-stationary exactly when it is so for every subset that attains that least value. There is one such subset, unless
// rows tie at the cutoff.
//
//     search;  repeat  solve on the rows that are kept  until they stay the same;  test the other subsets of a tie.

#pragma once

#include "runtime/circuit/program.hpp"
#include "runtime/options.hpp"
#include "runtime/support/deadline.hpp"

#include <functional>
#include <vector>

namespace dcmc::runtime {

/// For programs without trimming.
struct PlainSolver {
    std::function<Result(const Program&, const Options&)> solve;
    std::function<Result(const Program&, const std::vector<double>&)> certify;
};

Result solve_trimmed(const Program& program, const Options& options, const Deadline& deadline,
                     const PlainSolver& plain);

Result certify_trimmed(const Program& program, const std::vector<double>& parameters, const Options& options,
                       const PlainSolver& plain);

} // namespace dcmc::runtime
