// Products of parameters and known numbers: w @ x, W @ x, P @ w, sum(w * x) and sum(w), also of slices. Each entry of
// such a product is one form, which is written down without a gate for any parameter or column.

#pragma once

#include "compiler/graph/graph.hpp"
#include "runtime/maps/basis.hpp"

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

/// A matrix product, which sums over `inner` entries, and has `columns` columns.
struct Product {
    View parameters;
    /// Without a source, every entry is 1.
    View known;
    bool has_parameters_left = true;
    Index inner = 0;
    Index columns = 1;

    /// Its entries are in no order, and their columns are those of the data.
    [[nodiscard]] runtime::Form form(Index entry) const;
};

/// Nothing unless the node is such a product, with `large` terms or more.
std::optional<Product> product_of(const Graph& graph, int id, Index large);

} // namespace dcmc::compiler
