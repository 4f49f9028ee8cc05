// One function of every column of an input, such as log(1 + x) or x / 255, on its way into a product with parameters.
// Its circuit is built once, so that a million sparse columns need no gates.

#pragma once

#include "compiler/lowering/circuit_builder.hpp"
#include "compiler/lowering/products.hpp"

#include <map>

namespace dcmc::compiler {

/// Computes such functions into columns of a builder, each once. It refers to the graph and the builder.
class ColumnFunctions {
public:
    ColumnFunctions(const Graph& graph, CircuitBuilder& builder) : graph_(&graph), builder_(&builder) {}

    /// Nothing unless the node is an elementwise function of one array of inputs and of scalar constants, whose values
    /// are all finite, and which keeps every sparse column sparse.
    std::optional<KnownArray> columns_of(int node);

private:
    std::optional<KnownArray> compute(int node);

    const Graph* graph_;
    CircuitBuilder* builder_;
    std::map<int, std::optional<KnownArray>> found_;
};

} // namespace dcmc::compiler
