#include "compiler/lowering/expansion.hpp"

#include "compiler/lowering/primitives.hpp"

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

} // namespace

void expand(const Graph& graph, std::span<const int> roots, CircuitBuilder& builder, Entries& entries,
            const MeanRule& mean) {
    const std::vector<bool> needed = graph.reachable_from(roots);
    entries.resize(graph.size());
    for (int id = 0; id < graph.size(); ++id) {
        if (!needed[id] || !entries[id].empty()) {
            continue;
        }
        const Node& node = graph[id];
        builder.set_origin(id, node.span);
        std::vector<const Gates*> operands;
        for (const int operand : node.operands) {
            operands.push_back(&entries[operand]);
        }
        Gates gates;
        for (Index entry = 0; entry < node.shape.size(); ++entry) {
            const int gate = expand_entry(node, entry, operands, builder);
            gates.push_back(node.kind == Node::Kind::Mean && mean ? mean(gate) : gate);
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
