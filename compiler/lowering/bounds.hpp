// Bounds l <= theta <= u, read off the constraints that are affine in one parameter. They give the ranges that prove
// domains and signs, and a fit meets them exactly.

#pragma once

#include "compiler/graph/model.hpp"
#include "compiler/lowering/batches.hpp"
#include "compiler/lowering/expansion.hpp"

namespace dcmc::compiler {

/// The gates that a constraint holds at or below 0. Without data, max(a, b) <= c gives one for each
/// piece, so that abs(w) <= 1 is a pair of bounds.
std::vector<int> conditions_of(CircuitBuilder& builder, const Constraint& constraint, const Entries& entries);

/// The same for a batch of its excess.
std::vector<int> conditions_of(Batch& batch, const Constraint& constraint);

/// For each parameter, what the constraints on it alone allow. Throws a `Fault` or a `Misfit`.
std::vector<runtime::Interval> find_bounds(const Model& model, const Batcher& batcher, Index large);

} // namespace dcmc::compiler
