// The linear forms of a stage, on one block of rows.

#pragma once

#include "runtime/circuit/block_interpreter.hpp"
#include "runtime/scaling/problem.hpp"

namespace dcmc::runtime {

/// Gives the sweep the value of each form at `beta`, for the rows from `first`.
void load_forms(const Stage& stage, const Vector& beta, Index first, Index lanes, Sweep& sweep);

/// After the sweep's backward pass: adds the block's part of the gradient in beta.
void add_form_gradients(const Stage& stage, const Sweep& sweep, Index first, Vector& gradient);

} // namespace dcmc::runtime
