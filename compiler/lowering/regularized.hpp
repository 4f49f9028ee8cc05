// The programs of a path: models that differ in the regularizer alone. The loss and the constraints are lowered once,
// and every program gets the very same terms of the data, with the same basis, weights and columns. By that a solver
// knows that what it has computed of them still holds.

#pragma once

#include "compiler/graph/dataset.hpp"
#include "compiler/graph/model.hpp"

#include <cstdint>

namespace dcmc::compiler {

/// Equal for models that differ only in the regularizer and the starts.
std::uint64_t hash_without_regularizer(const Model& model);

/// The program of the model, from its `lower_regularizer`, and the `lower_without_regularizer` on these data of any
/// model with its hash.
runtime::Program regularized(const Model& model, const Dataset& data, const runtime::Program& rest,
                             const runtime::Program& regularizer);

} // namespace dcmc::compiler
