// Arrays to scalars: each entry of each node becomes a gate, as entry (i, j) of A @ B becomes sum_k A[i, k] * B[k, j].
// A large product of parameters and known numbers becomes its forms directly (see products.hpp).

#pragma once

#include "compiler/lowering/circuit_builder.hpp"

namespace dcmc::compiler {

/// For each node of a graph, the gates of its entries. It is empty for a node that was not needed.
using Entries = std::vector<std::vector<int>>;

struct ExpansionHooks {
    /// The gate that stands for the average of a gate over the rows. Without it, that is the gate itself.
    std::function<int(int gate)> mean;
    /// Sees each node that is built for one branch of a condition. Such gates are not among the entries.
    std::function<void(int node, const std::vector<int>& gates)> in_branch;
};

/// An array of this many entries is large: it is lowered as a whole, if it can be. A smaller one takes under a tenth of
/// a millisecond entry by entry, which finds all that its entries have in common with others.
inline constexpr Index least_large_array = 32;
/// In its place, this has every array lowered entry by entry.
inline constexpr Index no_large_array = max_entries + 1;

/// Builds the gates of the roots, and of all that they need, unless `entries` has them already. An array is large from
/// `large` entries on.
void expand(const Graph& graph, std::span<const int> roots, CircuitBuilder& builder, Entries& entries, Index large,
            const ExpansionHooks& hooks = {});

/// The entries of a node whose operands are constants.
std::vector<double> fold_constants(const Graph& graph, const Node& node);

} // namespace dcmc::compiler
