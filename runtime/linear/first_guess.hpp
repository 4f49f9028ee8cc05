// Where a solve in forms begins. That is 0, but for parameters that have a start, and for two kinds that cannot be 0:
//
//     those that an unproved domain reads, such as a scale, begin at the best power of 10;
//     those in a product of two forms begin at small random values, for 0 is a saddle there.
//
// If that is outside the domain, as equal thresholds are, an inner point is sought in the parameters that many rows
// read.

#pragma once

#include "runtime/circuit/program.hpp"
#include "runtime/options.hpp"
#include "runtime/support/deadline.hpp"
#include "runtime/support/linear_algebra.hpp"

namespace dcmc::runtime::linear {

/// It lies within the bounds.
Vector first_guess(const Program& program, const Options& options, const Deadline& deadline);

/// Whether a term multiplies two forms of the data, as a factorization does.
bool multiplies_forms(const Term& term);

} // namespace dcmc::runtime::linear
