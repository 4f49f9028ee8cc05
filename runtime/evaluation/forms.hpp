// The linear forms of a stage, on one block of rows.

#pragma once

#include "runtime/circuit/block_interpreter.hpp"
#include "runtime/scaling/problem.hpp"

namespace dcmc::runtime {

/// Gives the interpreter the value of each form at `beta`, for the rows from `first`.
void load_forms(const ScaledTerm& stage, const Vector& beta, Index first, Index lanes, BlockInterpreter& interpreter);

/// After the interpreter's backward pass: adds the block's part of the gradient in beta.
void add_form_gradients(const ScaledTerm& stage, const BlockInterpreter& interpreter, Index first, Vector& gradient);

} // namespace dcmc::runtime
