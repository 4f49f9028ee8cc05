// Kinks that lie where one parameter has a certain value, as in abs(w), or where two are equal, as in abs(w - v). A fit
// that comes close is put exactly there, so that a sparse fit has true zeros.

#pragma once

#include "compiler/lowering/batches.hpp"

namespace dcmc::compiler {

/// Sets `kinks`, `norm` and `fused_with` from the builder's gates.
void mark_kinks(CircuitBuilder& builder, std::vector<runtime::Parameter>& parameters);

/// The same for each row of a batch. It numbers its norms from `next_norm` on, and advances that.
void mark_kinks(Batch& batch, std::vector<runtime::Parameter>& parameters, int& next_norm);

} // namespace dcmc::compiler
