// An elementwise function of large arrays is lowered once, for a generic entry. The entries become the rows of a small
// data set: a constant array is a column, and a slice of the parameters is one generic parameter, which stands for
// another parameter in each row. So c * abs(diff(w)) is built as
//
//     column * abs(p - q),    where row i has  column = c[i],  p = w[i + 1]  and  q = w[i],
//
// by the builder and the primitives that build a single entry. A generic parameter has the hull of the bounds in its
// rows. Signs decide the structure of a circuit, so entries go into separate batches where the signs of their bounds or
// factors differ. If the data have one row, an input is a constant array too.

#pragma once

#include "compiler/lowering/generic_entry.hpp"

namespace dcmc::compiler {

/// Entries that have one circuit.
struct Batch {
    /// The constants that differ between the rows. The builder refers to it.
    std::unique_ptr<Dataset> constants;
    /// For each generic parameter, those of the model that it stands for.
    std::vector<InRows<int>> parameters;
    CircuitBuilder builder;
    int root = none;

    [[nodiscard]] Index rows() const { return constants->rows; }
};

/// Finds the nodes of a graph that can be lowered in batches, and lowers them.
class Batcher {
public:
    /// It takes arrays of `large` entries or more. The graph and the data must outlive it.
    Batcher(const Graph& graph, const Dataset& data, Index large);

    /// Whether the node is a large array, and an elementwise function of parameters and constants.
    [[nodiscard]] bool takes(int node) const;
    /// Whether it is the sum of such an array, as norm1(w), w @ w and c @ abs(w) are.
    [[nodiscard]] bool takes_sum(int node) const;

    /// The batches of sum scale * first, where each `first` is a node that it takes. A root is one entry of the arrays
    /// of one size, or one summand of their sums. Without `bounds`, domains are trusted. Throws a `Fault` or a
    /// `Misfit`.
    [[nodiscard]] std::vector<Batch> batches(const std::vector<Summand>& nodes,
                                             std::span<const runtime::Interval> bounds) const;

private:
    const Graph* graph_;
    const Dataset* data_;
    Index large_;
    std::vector<bool> is_elementwise_;
};

} // namespace dcmc::compiler
