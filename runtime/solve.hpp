// The runtime's entry points. A solve scales the program, searches for a basin, finishes the best start with MM and the
// stationarity test, and measures the answer on the raw data.

#pragma once

#include "runtime/circuit/program.hpp"
#include "runtime/options.hpp"

#include <vector>

namespace dcmc::runtime {

/// The same program and options give the same bits on any number of threads.
Result solve(const Program& program, const Options& options = {});

/// An estimate of the bytes that `solve` holds at once, with the program's own.
double memory_needed(const Program& program, const Options& options);

/// Tests a point for stationarity without moving it.
Result certify(const Program& program, std::vector<double> parameters, const Options& options = {});

} // namespace dcmc::runtime
