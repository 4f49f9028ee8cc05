// A count of the work that compiling a model takes. Unlike a time, it is the same on every machine and under any load.

#pragma once

#include "compiler/graph/graph.hpp"

namespace dcmc::compiler {

struct Effort {
    /// Expressions evaluated, nodes made, and scalar terms folded or lowered.
    Index steps = 0;
    /// Numbers, or text of their size, that were only copied, hashed or compared, which is far cheaper.
    Index copies = 0;
};

/// The scalar terms in all entries of a node: n m k for the product of an n x k and a k x m matrix.
inline Index terms_of(const Graph& graph, const Node& node) {
    switch (node.kind) {
    case Node::Kind::MatMul:
        return node.shape.size() * node.offset;
    case Node::Kind::Reduce:
        return graph[node.operands[0]].shape.size();
    case Node::Kind::Add:
    case Node::Kind::Map:
        return node.shape.size() * std::ssize(node.operands);
    default:
        return node.shape.size();
    }
}

} // namespace dcmc::compiler
