#include "compiler/lowering/generic_entry.hpp"

#include "compiler/lowering/primitives.hpp"

#include <map>
#include <numeric>

namespace dcmc::compiler {
namespace {

/// Each way to slice an array takes a place for every row. A model with more of them loops over many slices, whose
/// summands belong in one term, and get there entry by entry.
constexpr std::size_t most_placings = 32;

double first_number_of(const runtime::DataColumn& column) {
    if (column.dense != nullptr) {
        return column.dense->front();
    }
    return column.sparse.shift + (column.sparse.values.empty() ? 0 : column.sparse.values.front());
}

template <typename Value, typename Read> InRows<Value> read_at(const InRows<int>& places, Read read) {
    InRows<Value> found{std::vector<Value>(places.values.size())};
    std::ranges::transform(places.values, found.values.begin(), read);
    return found;
}

class EntryFinder {
public:
    EntryFinder(const Graph& graph, const Dataset& data, Index rows)
        : graph_(graph), data_(data), entry_{rows}, placings_{{{0}}, {std::vector<int>(rows)}} {
        std::iota(placings_[in_order].values.begin(), placings_[in_order].values.end(), 0);
    }

    GenericEntry run(const std::vector<Summand>& nodes) && {
        for (const Summand& node : nodes) {
            uses_[{node.first, in_order}];
        }
        // Operands come before their node, so each use is reached after all that lead to it.
        for (auto& [key, use] : uses_) {
            find_operands(key, use);
        }
        require_whole_functions();
        for (auto use = uses_.end(); use != uses_.begin();) {
            --use;
            use->second.step = add_step(use->first, use->second);
        }
        for (const Summand& node : nodes) {
            entry_.outputs.push_back({node.scale, uses_.at({node.first, in_order}).step});
        }
        return std::move(entry_);
    }

private:
    /// The placing of a scalar, and that of row i at entry i.
    static constexpr int at_first = 0;
    static constexpr int in_order = 1;

    /// A node, and the number of its placing.
    using Key = std::pair<int, int>;

    struct Use {
        std::vector<Key> operands;
        bool is_factor = false;
        int step = none;
    };

    int placing_through(const Node& gather, int placing) {
        InRows<int> places =
            read_at<int>(placings_[placing], [&](int k) { return static_cast<int>(gather.numbers[k]); });
        const auto found = static_cast<std::size_t>(std::ranges::find(placings_, places) - placings_.begin());
        if (found == most_placings) {
            throw Misfit();
        }
        if (found == placings_.size()) {
            placings_.push_back(std::move(places));
        }
        return static_cast<int>(found);
    }

    void find_operands(Key key, Use& use) {
        const Node& node = graph_[key.first];
        const int placing = node.kind == Node::Kind::Gather ? placing_through(node, key.second) : key.second;
        const bool is_function = node.kind == Node::Kind::Map || node.kind == Node::Kind::MatMul;
        for (const int operand : node.operands) {
            use.operands.emplace_back(operand, graph_[operand].shape.size() == 1 ? at_first : placing);
            uses_[use.operands.back()].is_factor |= node.uses_parameters ? is_function : use.is_factor;
        }
    }

    /// A function's domain is checked, and its kinks are marked, also in entries that a slice then leaves out.
    void require_whole_functions() const {
        for (auto use = uses_.begin(); use != uses_.end();) {
            const int id = use->first.first;
            const auto end = uses_.upper_bound({id, 0});
            if (graph_[id].kind == Node::Kind::Map && graph_[id].uses_parameters && !uses_.contains({id, in_order})) {
                std::vector<bool> is_used(graph_[id].shape.size());
                for (; use != end; ++use) {
                    std::ranges::for_each(placings_[use->first.second].values, [&](int k) { is_used[k] = true; });
                }
                if (std::find(is_used.begin(), is_used.end(), false) != is_used.end()) {
                    throw Misfit();
                }
            }
            use = end;
        }
    }

    int add_step(Key key, const Use& use) {
        const Node& node = graph_[key.first];
        const InRows<int>& places = placings_[key.second];
        GenericEntry::Step step{key.first};
        for (const Key& operand : use.operands) {
            step.operands.push_back(uses_.at(operand).step);
        }
        if (node.kind == Node::Kind::Gather) {
            return step.operands[0];
        }
        if (node.kind == Node::Kind::Parameter) {
            step.leaf = static_cast<int>(entry_.parameters.size());
            entry_.parameters.push_back(read_at<int>(places, [&](int k) { return static_cast<int>(node.offset) + k; }));
        } else if (node.operands.empty()) {
            const auto number = [&](int k) {
                return node.kind == Node::Kind::Input ? first_number_of(data_.columns[node.offset + k])
                                                      : node.numbers[k];
            };
            step.leaf = static_cast<int>(entry_.constants.size());
            entry_.constants.push_back({read_at<double>(places, number), use.is_factor});
        }
        entry_.steps.push_back(std::move(step));
        return static_cast<int>(entry_.steps.size()) - 1;
    }

    const Graph& graph_;
    const Dataset& data_;
    GenericEntry entry_;
    /// For each row, an entry of an array.
    std::vector<InRows<int>> placings_;
    std::map<Key, Use, std::greater<>> uses_;
};

} // namespace

int generic_gate_of(const Node& node, const std::vector<int>& operands, CircuitBuilder& builder) {
    if (node.kind == Node::Kind::MatMul) {
        return builder.product(operands[0], operands[1]);
    }
    if (node.kind != Node::Kind::Add) {
        return node.primitive->build(builder, operands);
    }
    std::vector<Summand> summands;
    for (std::size_t k = 0; k < operands.size(); ++k) {
        summands.push_back({node.numbers[k], operands[k]});
    }
    return builder.sum(0, summands);
}

GenericEntry generic_entry_of(const Graph& graph, const Dataset& data, const std::vector<Summand>& nodes, Index rows) {
    return EntryFinder(graph, data, rows).run(nodes);
}

} // namespace dcmc::compiler
