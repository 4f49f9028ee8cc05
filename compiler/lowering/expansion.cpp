#include "compiler/lowering/expansion.hpp"

#include "compiler/lowering/column_functions.hpp"
#include "compiler/lowering/primitives.hpp"
#include "compiler/lowering/products.hpp"

#include <fmt/core.h>

namespace dcmc::compiler {
namespace {

using Gates = std::vector<int>;

/// The gate for one entry of a node. `operands` has the gates of each operand.
int expand_entry(const Node& node, Index entry, const std::vector<const Gates*>& operands, CircuitBuilder& builder) {
    const auto broadcast = [&](const Gates* operand) { return (*operand)[operand->size() == 1 ? 0 : entry]; };
    std::vector<Summand> summands;
    Gates arguments;
    switch (node.kind) {
    case Node::Kind::Constant:
        return builder.constant(node.numbers[entry]);
    case Node::Kind::Input:
        return builder.input(node.offset + entry);
    case Node::Kind::Parameter:
        return builder.parameter(static_cast<int>(node.offset + entry));
    case Node::Kind::Gather:
        return (*operands[0])[static_cast<std::size_t>(node.numbers[entry])];
    case Node::Kind::Stack:
        return (*operands[entry / std::ssize(*operands[0])])[entry % std::ssize(*operands[0])];
    case Node::Kind::Mean:
        return (*operands[0])[entry];
    case Node::Kind::Reduce:
        return node.primitive->build(builder, *operands[0]);
    case Node::Kind::Map:
        std::ranges::transform(operands, std::back_inserter(arguments), broadcast);
        return node.primitive->build(builder, arguments);
    case Node::Kind::Add:
        for (Index k = 0; k < std::ssize(operands); ++k) {
            summands.push_back({node.numbers[k], broadcast(operands[k])});
        }
        break;
    case Node::Kind::MatMul: {
        const Index inner = node.offset;
        const Index columns = std::ssize(*operands[1]) / inner;
        for (Index k = 0; k < inner; ++k) {
            summands.push_back(
                {1, (*operands[0])[entry / columns * inner + k], (*operands[1])[k * columns + entry % columns]});
        }
        break;
    }
    }
    return builder.sum(0, summands);
}

/// A slice of a large parameter or input needs the gates of its own entries only.
std::optional<View> slice_of_large(const Graph& graph, int id, Index large) {
    const std::optional<View> view = graph[id].kind == Node::Kind::Gather ? view_of(graph, id) : std::nullopt;
    return view && view->source->shape.size() >= large ? view : std::nullopt;
}

/// The nodes that are still to be built, in order.
std::vector<int> nodes_to_build(const Graph& graph, std::span<const int> roots, const Entries& entries, Index large,
                                const ComputedArrays& computed) {
    std::vector<bool> needed(graph.size());
    for (const int root : roots) {
        if (root != none) {
            needed[root] = true;
        }
    }
    std::vector<int> nodes;
    for (int id = graph.size() - 1; id >= 0; --id) {
        if (!needed[id] || !entries[id].empty()) {
            continue;
        }
        nodes.push_back(id);
        if (!product_of(graph, id, large, computed) && !slice_of_large(graph, id, large)) {
            std::ranges::for_each(graph[id].operands, [&](int operand) { needed[operand] = true; });
        }
    }
    std::ranges::reverse(nodes);
    return nodes;
}

void require_few_entries(const Graph& graph, const std::vector<int>& nodes) {
    Index count = 0;
    for (const int id : nodes) {
        if ((count += graph[id].shape.size()) > max_single_entries) {
            throw Fault::at_limit(
                graph[id].span,
                fmt::format("more than {} entries of the model's arrays must be compiled one by one, the limit",
                            max_single_entries),
                "larger arrays can stand in w @ x, in bounds, and in penalties that sum a function of each entry");
        }
    }
}

} // namespace

void expand(const Graph& graph, std::span<const int> roots, CircuitBuilder& builder, Entries& entries, Index large,
            const MeanRule& mean) {
    entries.resize(graph.size());
    ColumnFunctions functions(graph, builder);
    const ComputedArrays computed = [&](int node) { return functions.columns_of(node); };
    const std::vector<int> nodes = nodes_to_build(graph, roots, entries, large, computed);
    require_few_entries(graph, nodes);
    for (const int id : nodes) {
        const Node& node = graph[id];
        builder.set_origin(id, node.span);
        const std::optional<Product> product = product_of(graph, id, large, computed);
        const std::optional<View> slice = slice_of_large(graph, id, large);
        std::vector<const Gates*> operands;
        for (const int operand : node.operands) {
            operands.push_back(&entries[operand]);
        }
        Gates gates;
        for (Index entry = 0; entry < node.shape.size(); ++entry) {
            if (product) {
                gates.push_back(builder.linear(product->form(entry)));
            } else if (slice) {
                gates.push_back(expand_entry(*slice->source, slice->place(entry), {}, builder));
            } else {
                const int gate = expand_entry(node, entry, operands, builder);
                gates.push_back(node.kind == Node::Kind::Mean && mean ? mean(gate) : gate);
            }
        }
        entries[id] = std::move(gates);
    }
}

std::vector<double> fold_constants(const Graph& graph, const Node& node) {
    CircuitBuilder builder;
    builder.set_origin(none, node.span);
    std::vector<Gates> gates(node.operands.size());
    std::vector<const Gates*> operands;
    for (Index k = 0; k < std::ssize(gates); ++k) {
        for (const double value : graph[node.operands[k]].numbers) {
            gates[k].push_back(builder.constant(value));
        }
        operands.push_back(&gates[k]);
    }
    std::vector<double> values;
    for (Index entry = 0; entry < node.shape.size(); ++entry) {
        values.push_back(builder[expand_entry(node, entry, operands, builder)].constant);
    }
    return values;
}

} // namespace dcmc::compiler
