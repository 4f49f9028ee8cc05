// The outputs of a model that read no rows, and so belong to the fit.

#pragma once

#include "compiler/api/instance.hpp"

namespace dcmc::api {

/// Data of one row and no columns, on which such a node can be lowered.
compiler::Dataset lone_row();

/// A term of one row for each entry of each, in order.
std::vector<runtime::Term> output_terms(const compiler::Model& model);

std::vector<Estimate> outputs_at(const compiler::Model& model, std::span<const double> parameters);

/// "w[age]", or "b".
std::string entry_name(const Estimate& estimate, std::size_t entry);

} // namespace dcmc::api
