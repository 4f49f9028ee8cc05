// The values that a fit should meet exactly: bounds, and kinks in single parameters.

#pragma once

#include "compiler/graph/model.hpp"
#include "compiler/lowering/expansion.hpp"

namespace dcmc::compiler {

/// The gates that a constraint holds at or below 0. Without data, max(a, b) <= c gives one for each
/// piece, so that abs(w) <= 1 is a pair of bounds.
std::vector<int> conditions_of(CircuitBuilder& builder, const Constraint& constraint, const Entries& entries);

/// For each parameter, what the constraints on it alone allow.
std::vector<runtime::Interval> find_bounds(const Model& model);

/// Sets `kinks` and `fused_with` from the builder's gates.
void mark_kinks(CircuitBuilder& builder, std::vector<runtime::Parameter>& parameters);

} // namespace dcmc::compiler
