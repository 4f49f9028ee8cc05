// Logarithms, powers and quotients: the primitives that have domains. Each is built in the form that shows the most
// curvature, and needs the least of its argument. Where the argument's range does not prove the domain, the gate is
// guarded, and the objective is infinite outside.

#pragma once

#include "compiler/lowering/circuit_builder.hpp"

namespace dcmc::compiler {

/// Whether an atom of one argument has a value everywhere, and cannot overflow.
bool is_total(const runtime::Atom& atom);

/// An atom of one argument. In a branch it has a value in all other rows.
int apply_in_domain(CircuitBuilder& b, const runtime::Atom& atom, int u, double exponent = 0);

bool is_sum_of_exponentials(const CircuitBuilder& b, int gate);

int raise(CircuitBuilder& b, int base, double exponent);

/// These have the form of `Primitive::build`.
int logarithm(CircuitBuilder& b, const std::vector<int>& u);
int power(CircuitBuilder& b, const std::vector<int>& u);
int quotient(CircuitBuilder& b, const std::vector<int>& u);
int largest_magnitude(CircuitBuilder& b, const std::vector<int>& entries);
int logsumexp(CircuitBuilder& b, const std::vector<int>& entries);
int norm2(CircuitBuilder& b, const std::vector<int>& entries);

} // namespace dcmc::compiler
