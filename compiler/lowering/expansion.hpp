// Arrays to scalars: each entry of each node becomes a gate, as entry (i, j) of A @ B becomes sum_k A[i, k] * B[k, j].

#pragma once

#include "compiler/lowering/circuit_builder.hpp"

namespace dcmc::compiler {

/// For each node of a graph, the gates of its entries. It is empty for a node that was not needed.
using Entries = std::vector<std::vector<int>>;

/// The gate that stands for the average of a gate over the rows.
using MeanRule = std::function<int(int gate)>;

/// Builds the gates of the roots, and of all that they need, unless `entries` has them already.
void expand(const Graph& graph, std::span<const int> roots, CircuitBuilder& builder, Entries& entries,
            const MeanRule& mean = {});

/// The entries of a node whose operands are constants.
std::vector<double> fold_constants(const Graph& graph, const Node& node);

} // namespace dcmc::compiler
