// A model and its data to the runtime's program (see runtime/circuit/program.hpp): a term for the loss, terms for the
// like summands of the regularizer, and terms for the constraints. A mean over the rows becomes one more parameter m,
// tied to its average by a constraint of its own (see means.hpp).
//
// Sums and constraints over large arrays are lowered in batches (see batches.hpp). If a batch does not fit, or anything
// is at fault, the model is lowered again without batches, so an error is the same at any size.

#pragma once

#include "compiler/graph/model.hpp"
#include "compiler/lowering/expansion.hpp"

namespace dcmc::compiler {

/// A model's objective and constraints as a gate for every entry, with their ranges and curvature. A mean has
/// the gate of what it averages. A node in a branch has those of one such branch, or none if no row takes it.
struct Analysis {
    /// The model and the data must outlive it. Throws an `Error` at the first fault.
    Analysis(const Model& model, const Dataset& data);

    CircuitBuilder builder;
    Entries entries;
};

/// The program has the model's parameters first, and then one for each mean. An array is large from `large` entries on.
runtime::Program lower(const Model& model, const Dataset& data, Index large = least_large_array);

/// The program of the loss and the constraints alone.
runtime::Program lower_without_regularizer(const Model& model, const Dataset& data);

/// For a regularizer without a mean: its program alone, with the bounds of the constraints that read no data, but not
/// their terms.
runtime::Program lower_regularizer(const Model& model);

/// For each entry of a node such as psi or the loss, the term that evaluates it in each row. `kinks` gets the node of
/// each kinked gate of the first term.
std::vector<runtime::Term> lower_rows(const Model& model, const Dataset& data, int node,
                                      std::vector<int>* kinks = nullptr);

} // namespace dcmc::compiler
