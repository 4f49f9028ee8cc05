// Products of parameters and known numbers: w @ x, W @ x, P @ w, sum(w * x) and sum(w), also of slices. Each entry of
// such a product is one form, which is written down without a gate for any parameter or column.

#pragma once

#include "compiler/graph/graph.hpp"
#include "runtime/maps/basis.hpp"

#include <functional>
#include <optional>

namespace dcmc::compiler {

/// A parameter, an input or a constant, seen through slices and transposes.
struct View {
    const Node* source = nullptr;
    /// The outermost first.
    std::vector<const Node*> gathers;

    /// Where an entry lies in the source.
    [[nodiscard]] Index place(Index entry) const;
};

/// Nothing if the node is anything else.
std::optional<View> view_of(const Graph& graph, int id);

/// An array that depends on no parameter: `factor` times constants, or times columns that are numbered from
/// `first_column`. With neither a source nor columns, each entry is the factor.
struct KnownArray {
    View view;
    Index first_column = none;
    double factor = 1;
};

/// A node that is no view, as a known array, if it can be had as one.
using ComputedArrays = std::function<std::optional<KnownArray>(int node)>;

/// A matrix product, which sums over `inner` entries, and has `columns` columns.
struct Product {
    View parameters;
    KnownArray known;
    bool has_parameters_left = true;
    Index inner = 0;
    Index columns = 1;

    /// Its entries are in no order.
    [[nodiscard]] runtime::Form form(Index entry) const;
};

/// Nothing unless the node is such a product, with `large` terms or more.
std::optional<Product> product_of(const Graph& graph, int id, Index large, const ComputedArrays& computed = {});

} // namespace dcmc::compiler
