// The objective's sums over large arrays, such as lambda * norm1(w). One that is only scaled and added on its way to
// the objective needs no gate of its own: its summands are the rows of a term.

#pragma once

#include "compiler/lowering/batches.hpp"

namespace dcmc::compiler {

/// The nodes of those sums, each with its factor in the sum of the `objective` nodes. The `others` need their own
/// values, and may be `none`.
std::vector<Summand> batched_sums(const Graph& graph, const Batcher& batcher, std::span<const int> objective,
                                  std::span<const int> others);

/// The objective's terms without data: those of the batches of such sums, and the `others`. It adds to `constant` what
/// depends on no parameter. Throws a `Misfit`.
std::vector<runtime::Term> with_sums(std::vector<runtime::Term> others, std::span<Batch> batches, double& constant);

} // namespace dcmc::compiler
