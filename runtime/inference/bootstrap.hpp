// Fits to resamples of the rows (Efron 1979). Groups are drawn with replacement, and a row's weight is multiplied by
// the times that its group was drawn. Each fit has one start, the fit to all rows, so that like pieces keep their
// names.

#pragma once

#include "runtime/circuit/program.hpp"
#include "runtime/options.hpp"

namespace dcmc::runtime {

/// The parameters of each resample's fit, or none if it is not solved. One that no row of the resample reads is NaN.
/// `groups` has each row's group, from 0. The bits do not depend on the threads.
std::vector<std::vector<double>> fit_resamples(const Program& program, std::span<const double> theta,
                                               std::span<const Index> groups, int resamples, const Options& options);

} // namespace dcmc::runtime
