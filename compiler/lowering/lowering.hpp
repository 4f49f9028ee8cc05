// A model and its data to the runtime's program (see runtime/circuit/program.hpp): a term for the loss, terms for the
// like summands of the regularizer, and terms for the constraints. A mean over the rows becomes one more parameter m,
// tied to its average by a constraint of its own.

#pragma once

#include "compiler/graph/model.hpp"
#include "compiler/lowering/expansion.hpp"

namespace dcmc::compiler {

/// A model's objective and constraints as scalar gates, with their ranges and curvature. A mean has
/// the gate of what it averages. Making it checks every domain, and that the constraints are convex.
struct Analysis {
    /// The model and the data must outlive it. Throws an `Error` at the first fault.
    Analysis(const Model& model, const Dataset& data);

    std::vector<runtime::Interval> bounds;
    CircuitBuilder builder;
    Entries entries;
};

/// The program has the model's parameters first, and then one for each mean.
runtime::Program lower(const Model& model, const Dataset& data);

/// For each entry of a node such as psi or the loss, the term that evaluates it in each row.
std::vector<runtime::Term> lower_rows(const Model& model, const Dataset& data, int node);

} // namespace dcmc::compiler
