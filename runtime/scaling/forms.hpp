// The linear forms of a term on one block of rows. Form f has the values X_f beta_f, and so the gradient X_f^T a_f in
// beta_f, for its adjoints a_f.

#pragma once

#include "runtime/circuit/magnitudes.hpp"
#include "runtime/scaling/scaled_term.hpp"

namespace dcmc::runtime {

/// Gives the interpreter the value of each form at `beta`.
void load_forms(const ScaledTerm& term, const Vector& beta, RowBlock block, BlockInterpreter& interpreter);

/// Gives each form's gate its terms |X_f| beta_f, for a beta of absolute values.
void load_form_terms(const ScaledTerm& term, const Vector& beta, RowBlock block, GateArrays& terms,
                     const DerivativePlan& plan);

/// After the interpreter's backward pass: adds the block's part of the gradient in beta.
void add_form_gradients(const ScaledTerm& term, const BlockInterpreter& interpreter, RowBlock block, Vector& gradient);

} // namespace dcmc::runtime
