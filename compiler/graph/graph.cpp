#include "compiler/graph/graph.hpp"

#include <fmt/core.h>

namespace dcmc::compiler {

Shape Shape::of(std::vector<Index> sizes) {
    const auto rank = static_cast<int>(sizes.size());
    sizes.resize(most_axes, 1);
    return {rank, sizes[0], sizes[1], sizes[2]};
}

std::vector<Index> Shape::sizes() const {
    std::vector<Index> all{rows, columns, depth};
    all.resize(rank);
    return all;
}

int Graph::add(Node node) {
    products_ += node.kind == Node::Kind::MatMul ? node.shape.size() * node.offset : 0;
    if (entries_ + node.shape.size() > max_entries || products_ > max_products) {
        throw Fault::at_limit(
            node.span,
            products_ > max_products
                ? fmt::format("the model's matrix products have more than {} terms, the limit", max_products)
                : fmt::format("the model's arrays have more than {} entries in all, the limit", max_entries));
    }
    bool is_constant = !node.operands.empty();
    for (const int id : node.operands) {
        const Node& operand = nodes_[id];
        is_constant = is_constant && operand.kind == Node::Kind::Constant;
        node.uses_parameters |= operand.uses_parameters;
        node.uses_rows |= operand.uses_rows && node.kind != Node::Kind::Mean;
        node.uses_response |= operand.uses_response;
        node.uses_mean |= operand.uses_mean;
        node.uses_classes |= operand.uses_classes;
        node.is_partial |= operand.is_partial;
    }
    node.is_partial = node.is_partial && node.uses_rows;
    if (is_constant) {
        if (constant_entries_ + node.shape.size() > max_single_entries) {
            throw Fault::at_limit(
                node.span,
                fmt::format("the model's constants have more than {} entries in all, the limit", max_single_entries));
        }
        fold(node);
    }
    Hash hash;
    hash.add(node.kind, node.shape.rank, node.shape.rows, node.primitive, node.offset);
    hash.add_all(node.operands).add_all(node.numbers);
    const int known = by_hash_.find_or_add(hash.value(), size(), [&](int id) {
        const Node& other = nodes_[id];
        return other.kind == node.kind && other.shape == node.shape && other.primitive == node.primitive &&
               other.offset == node.offset && other.operands == node.operands && other.numbers == node.numbers;
    });
    if (known < size()) {
        return known;
    }
    entries_ += node.shape.size();
    constant_entries_ += is_constant ? node.shape.size() : 0;
    nodes_.push_back(std::move(node));
    return size() - 1;
}

void Graph::fold(Node& node) const {
    std::vector<double> values;
    if (node.kind == Node::Kind::Gather) {
        for (const double place : node.numbers) {
            values.push_back(nodes_[node.operands[0]].numbers[static_cast<std::size_t>(place)]);
        }
    } else if (node.kind == Node::Kind::Stack) {
        for (const int id : node.operands) {
            values.insert(values.end(), nodes_[id].numbers.begin(), nodes_[id].numbers.end());
        }
    } else {
        values = folder_(*this, node);
    }
    node = {Node::Kind::Constant, node.shape, {}, std::move(values), nullptr, 0, node.span};
}

std::vector<bool> Graph::reachable_from(std::span<const int> roots) const {
    std::vector<bool> reached(nodes_.size());
    for (const int root : roots) {
        if (root != none) {
            reached[root] = true;
        }
    }
    for (int id = size() - 1; id >= 0; --id) {
        for (const int operand : nodes_[id].operands) {
            reached[operand] = reached[operand] || reached[id];
        }
    }
    return reached;
}

} // namespace dcmc::compiler
