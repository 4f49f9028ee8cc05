#include "compiler/lowering/expansion.hpp"

#include "compiler/lowering/column_functions.hpp"
#include "compiler/lowering/lookups.hpp"
#include "compiler/lowering/primitives.hpp"
#include "compiler/lowering/products.hpp"
#include "runtime/support/invariant.hpp"

#include <fmt/core.h>

#include <deque>
#include <map>
#include <set>

namespace dcmc::compiler {
namespace {

using Gates = std::vector<int>;

/// Each nested branch takes a level of recursion, and a column.
constexpr std::size_t most_nested_branches = 200;

Gates concatenation_of(const std::vector<const Gates*>& parts) {
    Gates all;
    for (const Gates* part : parts) {
        all.insert(all.end(), part->begin(), part->end());
    }
    return all;
}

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
    case Node::Kind::Mean:
        return (*operands[0])[entry];
    case Node::Kind::Reduce:
        return node.primitive->build(builder, concatenation_of(operands));
    case Node::Kind::Stack:
    case Node::Kind::Lookup:
    case Node::Kind::Choice:
        DCMC_INVARIANT(false); // These are built as wholes.
        break;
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

// NOLINTBEGIN(misc-no-recursion): bounded by `most_nested_branches`

/// A node that is partial, and that only branches need, is built anew in each of them.
class Expander {
public:
    Expander(const Graph& graph, CircuitBuilder& builder, Entries& entries, Index large, const ExpansionHooks& hooks)
        : graph_(graph), builder_(builder), entries_(entries), large_(large), hooks_(hooks), functions_(graph, builder),
          lookups_(builder) {}

    void run(std::span<const int> roots) {
        const std::vector<int> nodes = nodes_to_build(roots);
        std::ranges::for_each(nodes, [&](int id) { count_entries(id); });
        for (const int id : nodes) {
            entries_[id] = build(id);
        }
    }

private:
    [[nodiscard]] std::optional<Product> product_at(int id) {
        return product_of(graph_, id, large_, [&](int node) { return functions_.columns_of(node); });
    }

    bool needs_operands(int id) { return !product_at(id) && !slice_of_large(graph_, id, large_); }

    [[nodiscard]] bool is_for_branch(const Node& node, std::size_t k) const {
        return node.kind == Node::Kind::Choice && k > 0 && graph_[node.operands[k]].is_partial;
    }

    /// Those that are built once for all rows, in order.
    std::vector<int> nodes_to_build(std::span<const int> roots) {
        std::vector<bool> needed(graph_.size());
        std::vector<bool> in_branches(graph_.size());
        for (const int root : roots) {
            if (root != none) {
                needed[root] = true;
            }
        }
        std::vector<int> nodes;
        for (int id = graph_.size() - 1; id >= 0; --id) {
            if (!(needed[id] || in_branches[id]) || !entries_[id].empty()) {
                continue;
            }
            nodes.insert(nodes.end(), needed[id] ? 1 : 0, id);
            const Node& node = graph_[id];
            for (std::size_t k = 0, count = needs_operands(id) ? node.operands.size() : 0; k < count; ++k) {
                const bool waits = is_for_branch(node, k) || (!needed[id] && graph_[node.operands[k]].is_partial);
                (waits ? in_branches : needed)[node.operands[k]] = true;
            }
        }
        std::ranges::reverse(nodes);
        return nodes;
    }

    void count_entries(int id) {
        if ((count_ += graph_[id].shape.size()) > max_single_entries) {
            throw Fault::at_limit(
                graph_[id].span,
                fmt::format("more than {} entries of the model's arrays must be compiled one by one, the limit",
                            max_single_entries),
                "larger arrays can stand in w @ x, in bounds, and in penalties that sum a function of each entry");
        }
    }

    /// What an outer branch has built holds in the rows of an inner one too.
    [[nodiscard]] const Gates& built(int id) const {
        for (const std::map<int, Gates>& branch : branches_) {
            if (const auto found = branch.find(id); found != branch.end()) {
                return found->second;
            }
        }
        return entries_[id];
    }

    Gates build(int id) {
        const Node& node = graph_[id];
        if (node.kind == Node::Kind::Choice) {
            return build_choice(id);
        }
        builder_.set_origin(id, node.span);
        std::vector<const Gates*> operands;
        for (const int operand : node.operands) {
            operands.push_back(&built(operand));
        }
        if (node.kind == Node::Kind::Stack) {
            return concatenation_of(operands);
        }
        const std::optional<Product> product = product_at(id);
        const std::optional<View> slice = slice_of_large(graph_, id, large_);
        Gates gates;
        for (Index entry = 0; entry < node.shape.size(); ++entry) {
            if (product) {
                gates.push_back(builder_.linear(product->form(entry)));
            } else if (slice) {
                gates.push_back(expand_entry(*slice->source, slice->place(entry), {}, builder_));
            } else if (node.kind == Node::Kind::Lookup) {
                gates.push_back(
                    lookups_.entry(*operands[0], static_cast<Index>(node.numbers[entry]), operands[1]->front()));
            } else {
                const int gate = expand_entry(node, entry, operands, builder_);
                gates.push_back(node.kind == Node::Kind::Mean && hooks_.mean ? hooks_.mean(gate) : gate);
            }
        }
        return gates;
    }

    /// c a + (1 - c) b, without a side that no row takes.
    Gates build_choice(int id) {
        const Node& node = graph_[id];
        builder_.set_origin(id, node.span);
        const runtime::Column holds = builder_.values_of(built(node.operands[0])[0]);
        const std::vector<bool> is_inside = builder_.rows_of_branch();
        std::vector<std::vector<Summand>> summands(node.shape.size());
        for (const int side : {1, 2}) {
            std::vector<double> taken(holds->size());
            for (std::size_t row = 0; row < taken.size(); ++row) {
                taken[row] = is_inside[row] && ((*holds)[row] != 0) == (side == 1) ? 1 : 0;
            }
            const auto count = std::ranges::count(taken, 1.0);
            if (count == 0) {
                continue;
            }
            const bool takes_all = count == std::count(is_inside.begin(), is_inside.end(), true);
            const int rows = takes_all ? builder_.branch : builder_.known_from(std::move(taken));
            const Gates gates = build_branch(node.operands[side], rows);
            builder_.set_origin(id, node.span);
            for (std::size_t entry = 0; entry < summands.size(); ++entry) {
                const int gate = gates[gates.size() == 1 ? 0 : entry];
                if (!std::isfinite(builder_.value_of(gate).value_or(0))) {
                    builder_.fail("a branch cannot be infinite",
                                  "put the condition further out, as in: sigmoid(u) if y < K else 1");
                }
                summands[entry].push_back({1, gate, takes_all ? none : rows});
            }
        }
        Gates gates;
        std::ranges::transform(summands, std::back_inserter(gates),
                               [&](const auto& own) { return builder_.sum(0, own); });
        return gates;
    }

    Gates build_branch(int root, int rows) {
        if (branches_.size() == most_nested_branches) {
            builder_.fail_at_limit(
                fmt::format("conditions on data are nested more than {} deep, the limit", most_nested_branches));
        }
        std::set<int> nodes;
        for (std::vector<int> pending{root}; !pending.empty();) {
            const int id = pending.back();
            pending.pop_back();
            if (!built(id).empty() || !nodes.insert(id).second || !needs_operands(id)) {
                continue;
            }
            for (std::size_t k = 0; k < graph_[id].operands.size(); ++k) {
                pending.insert(pending.end(), is_for_branch(graph_[id], k) ? 0 : 1, graph_[id].operands[k]);
            }
        }
        const int outer = std::exchange(builder_.branch, rows);
        branches_.emplace_back();
        for (const int id : nodes) {
            count_entries(id);
            Gates gates = build(id);
            if (hooks_.in_branch) {
                hooks_.in_branch(id, gates);
            }
            branches_.back()[id] = std::move(gates);
        }
        Gates gates = built(root);
        std::ranges::transform(gates, gates.begin(), [&](int gate) { return builder_.known(gate); });
        branches_.pop_back();
        builder_.branch = outer;
        return gates;
    }

    const Graph& graph_;
    CircuitBuilder& builder_;
    Entries& entries_;
    Index large_;
    const ExpansionHooks& hooks_;
    ColumnFunctions functions_;
    Lookups lookups_;
    /// The outermost first.
    std::deque<std::map<int, Gates>> branches_;
    Index count_ = 0;
};

// NOLINTEND(misc-no-recursion)

} // namespace

void expand(const Graph& graph, std::span<const int> roots, CircuitBuilder& builder, Entries& entries, Index large,
            const ExpansionHooks& hooks) {
    entries.resize(graph.size());
    Expander(graph, builder, entries, large, hooks).run(roots);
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
