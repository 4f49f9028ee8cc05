// A sum that reads no data, such as sum_j f(theta_j; c_j), as a term: one circuit for f, with a row for each summand
// and the constants c_j as a column. So a penalty on many coefficients is as cheap as a loss on as many rows.

#pragma once

#include "compiler/lowering/batches.hpp"

namespace dcmc::compiler {

/// A gate that reads no data, with its weight in a sum.
struct WeightedGate {
    int gate = none;
    double weight = 1;
};

/// Summands on the same parameters stay together, so that they share their kinks.
std::vector<WeightedGate> group_by_parameters(CircuitBuilder& builder, const std::vector<Summand>& summands);

/// The parameters that a gate depends on, in order.
std::vector<int> parameters_of(const CircuitBuilder& builder, int root);

/// Gates of the same structure become the rows of one term, with a column for each constant that differs between them.
std::vector<runtime::Term> terms_without_data(const CircuitBuilder& builder, std::span<const WeightedGate> gates);

/// A gate of the batch, with a row for each of its rows. The weights are `weight` times the column, if there is one.
runtime::Term term_of(const Batch& batch, WeightedGate gate, const runtime::Column& weights = nullptr);

/// Joins the terms without data whose circuits are the same.
std::vector<runtime::Term> joined(std::vector<runtime::Term> terms);

} // namespace dcmc::compiler
