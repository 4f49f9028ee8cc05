// The runtime's entry points. The general solver scales the program, searches for a basin, finishes the best start with
// MM and the stationarity test, and measures the answer on the raw data. Networks and large programs in linear forms
// have solvers that fit their structure.

#pragma once

#include "runtime/circuit/program.hpp"
#include "runtime/options.hpp"

#include <memory>
#include <vector>

namespace dcmc::runtime {

namespace linear {
struct Machinery;
} // namespace linear

/// What one solve leaves for the next. If that has the very same terms, but for its separable penalties, it needs no
/// new Gram matrix, and no new factor of the support.
struct SharedWork {
    std::shared_ptr<linear::Machinery> machinery;
};

/// The same program and options give the same bits on any number of threads.
Result solve(const Program& program, const Options& options = {});
Result solve(const Program& program, const Options& options, SharedWork& shared);

/// An estimate of the bytes that `solve` holds at once, with the program's own.
double memory_needed(const Program& program, const Options& options);

/// Tests a point for stationarity without moving it.
Result certify(const Program& program, std::vector<double> parameters, const Options& options = {});

} // namespace dcmc::runtime
