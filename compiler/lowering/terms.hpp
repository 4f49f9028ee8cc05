// A sum that reads no data, such as sum_j f(theta_j; c_j), as a term: one circuit for f, with a row for each summand
// and the constants c_j as a column. So a penalty on many coefficients is as cheap as a loss on as many rows.

#pragma once

#include "compiler/lowering/circuit_builder.hpp"

namespace dcmc::compiler {

/// A gate that reads no data, with its weight in a sum.
struct WeightedGate {
    int gate = none;
    double weight = 1;
};

/// Gates of the same structure become the rows of one term, with a column for each constant that differs between them.
std::vector<runtime::Term> terms_without_data(const CircuitBuilder& builder, std::span<const WeightedGate> gates);

} // namespace dcmc::compiler
