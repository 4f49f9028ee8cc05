// Gates to terms. A term is one circuit over many rows. For a loss those are the rows of the data. For a sum such as
// sum_j f(theta_j; c_j) they are its summands, with the constants c_j as a column, so that a penalty on many
// coefficients is as cheap as a loss on as many rows.

#pragma once

#include "compiler/lowering/circuit_builder.hpp"

namespace dcmc::compiler {

/// The gates that `root` depends on, in an order of evaluation that its structure alone decides.
std::vector<int> dependencies_of(const CircuitBuilder& builder, int root);

/// The term that evaluates `root` in each row of the builder's data. Its gates follow `dependencies_of`.
runtime::Term data_term(const CircuitBuilder& builder, int root);

/// A gate that reads no data, with its weight in a sum.
struct WeightedGate {
    int gate = none;
    double weight = 1;
};

/// Gates of the same structure become the rows of one term, with a column for each constant that differs between them.
std::vector<runtime::Term> terms_without_data(const CircuitBuilder& builder, std::span<const WeightedGate> gates);

} // namespace dcmc::compiler
