#include "compiler/lowering/batches.hpp"

#include "compiler/lowering/primitives.hpp"
#include "compiler/lowering/products.hpp"

#include <array>
#include <cmath>
#include <map>
#include <tuple>

namespace dcmc::compiler {
namespace {

using runtime::Interval;

/// Each class takes a circuit of its own, and becomes a term of its own.
constexpr std::size_t most_classes = 32;

/// The rows of an entry, in classes.
class RowClasses {
public:
    /// The pairs of the signs of a low and a high bound.
    static constexpr int codes = 9;

    explicit RowClasses(Index rows) : class_of_(rows) {}

    /// Parts the rows whose values have different codes.
    template <typename Value, typename Code> void refine(const InRows<Value>& in_rows, Code code) {
        if (std::ranges::all_of(in_rows.values, [&, first = code(in_rows[0])](Value v) { return code(v) == first; })) {
            return;
        }
        std::vector<int> refined(count_ * codes, none);
        count_ = 0;
        for (Index row = 0; row < std::ssize(class_of_); ++row) {
            int& next = refined[class_of_[row] * codes + code(in_rows[row])];
            next = next == none ? static_cast<int>(count_++) : next;
            class_of_[row] = static_cast<std::uint8_t>(next);
        }
        if (count_ > most_classes) {
            throw Misfit();
        }
    }

    [[nodiscard]] std::size_t count() const { return count_; }

    [[nodiscard]] std::vector<std::vector<int>> members() const {
        std::vector<std::vector<int>> rows(count_);
        for (int row = 0; row < std::ssize(class_of_); ++row) {
            rows[class_of_[row]].push_back(row);
        }
        return rows;
    }

private:
    std::vector<std::uint8_t> class_of_;
    std::size_t count_ = 1;
};

/// 0, 1 or 2.
int sign_code(double value) {
    return (value > 0 ? 1 : 0) + (value >= 0 ? 1 : 0);
}

RowClasses classes_of(const GenericEntry& entry, std::span<const Interval> bounds) {
    RowClasses classes(entry.rows);
    for (const GenericEntry::Constants& constants : entry.constants) {
        classes.refine(constants.numbers, [&](double value) {
            return std::isinf(value) ? 3 + sign_code(value) : sign_code(constants.is_factor ? value : 0);
        });
    }
    for (const InRows<int>& parameters :
         std::span(entry.parameters).first(bounds.empty() ? 0 : entry.parameters.size())) {
        classes.refine(parameters, [&](int j) { return 3 * sign_code(bounds[j].low) + sign_code(bounds[j].high); });
    }
    return classes;
}

template <typename Value> InRows<Value> in_these_rows(const InRows<Value>& all, std::span<const int> rows) {
    InRows<Value> some{std::vector<Value>(all.is_shared() ? 1 : rows.size())};
    std::ranges::transform(rows.first(some.values.size()), some.values.begin(), [&](int row) { return all[row]; });
    return some;
}

GenericEntry in_these_rows(const GenericEntry& entry, std::span<const int> rows) {
    GenericEntry some{.rows = std::ssize(rows), .steps = entry.steps, .outputs = entry.outputs};
    for (const InRows<int>& parameters : entry.parameters) {
        some.parameters.push_back(in_these_rows(parameters, rows));
    }
    for (const GenericEntry::Constants& constants : entry.constants) {
        some.constants.push_back({in_these_rows(constants.numbers, rows)});
    }
    return some;
}

/// For each generic parameter.
std::vector<Interval> hulls_of(const GenericEntry& entry, std::span<const Interval> bounds) {
    std::vector<Interval> hulls(entry.parameters.size());
    for (std::size_t k = 0; k < hulls.size() && !bounds.empty(); ++k) {
        Interval all = bounds[entry.parameters[k][0]];
        for (const int parameter : entry.parameters[k].values) {
            all = hull(all, bounds[parameter]);
        }
        hulls[k] = all;
    }
    return hulls;
}

/// A constant that is the same in all rows is built as a number, and so folds as it would in a single entry.
Batch batch_of(const Graph& graph, GenericEntry entry, std::span<const Interval> bounds) {
    auto data = std::make_unique<Dataset>();
    data->rows = entry.rows;
    data->place_of = [](Index) { return "some entry"; };
    std::vector<int> columns;
    for (GenericEntry::Constants& constants : entry.constants) {
        std::vector<double>& values = constants.numbers.values;
        const bool differ = std::ranges::adjacent_find(values, std::not_equal_to()) != values.end();
        columns.push_back(differ ? static_cast<int>(data->columns.size()) : none);
        if (differ) {
            data->columns.push_back({std::make_shared<const std::vector<double>>(std::move(values))});
        }
    }
    CircuitBuilder builder(data.get(), hulls_of(entry, bounds));
    builder.trusts_domains = bounds.empty();
    std::vector<int> gates;
    for (auto& [id, operands, leaf] : entry.steps) {
        builder.set_origin(id, graph[id].span);
        if (leaf == none) {
            std::ranges::transform(operands, operands.begin(), [&](int step) { return gates[step]; });
            gates.push_back(generic_gate_of(graph[id], operands, builder));
        } else if (graph[id].kind == Node::Kind::Parameter) {
            gates.push_back(builder.parameter(leaf));
        } else {
            gates.push_back(columns[leaf] == none ? builder.constant(entry.constants[leaf].numbers[0])
                                                  : builder.input(columns[leaf]));
        }
    }
    for (Summand& output : entry.outputs) {
        output.first = gates[output.first];
    }
    const Linear flat = builder.flattened(builder.sum(0, entry.outputs));
    const int root = builder.sum(flat.constant, flat.summands);
    return {std::move(data), std::move(entry.parameters), std::move(builder), root};
}

/// What is proved of a batch: the curvature of its root, and how many atoms it has of each curvature.
auto proofs_of(const Batch& batch) {
    std::map<std::tuple<std::string_view, double, runtime::Curvature, bool>, int> atoms;
    for (const int id : batch.builder.dependencies_of(batch.root)) {
        if (const Gate& gate = batch.builder[id]; gate.op == runtime::Op::Atom && gate.varies()) {
            ++atoms[{gate.atom->name(), gate.constant, gate.curvature, gate.is_guarded()}];
        }
    }
    return std::pair(batch.builder[batch.root].curvature, atoms);
}

/// Columns and hulls may hide what a number or a single bound shows: that (c * w) * w is a square, or that w - c is
/// positive. So the first row is also built alone, and must prove no more than the batch does.
Batch checked_batch_of(const Graph& graph, GenericEntry entry, std::span<const Interval> bounds) {
    GenericEntry first = in_these_rows(entry, std::array{0});
    const bool has_first_bounds =
        std::ranges::equal(hulls_of(first, bounds), hulls_of(entry, bounds),
                           [](Interval a, Interval b) { return a.low == b.low && a.high == b.high; });
    Batch batch = batch_of(graph, std::move(entry), bounds);
    if ((!batch.constants->columns.empty() || !has_first_bounds) &&
        proofs_of(batch) != proofs_of(batch_of(graph, std::move(first), bounds))) {
        throw Misfit();
    }
    return batch;
}

} // namespace

Batcher::Batcher(const Graph& graph, const Dataset& data, Index large)
    : graph_(&graph), data_(&data), large_(large), is_elementwise_(graph.size()) {
    for (int id = 0; id < graph.size(); ++id) {
        using enum Node::Kind;
        const Node& node = graph[id];
        const bool keeps_entries_apart = node.kind == Add || node.kind == Map || node.kind == Gather;
        is_elementwise_[id] =
            node.kind == Constant || node.kind == Parameter || (node.kind == Input && data.rows == 1) ||
            (keeps_entries_apart && std::ranges::all_of(node.operands, [&](int k) { return is_elementwise_[k]; }));
    }
}

bool Batcher::takes(int node) const {
    return is_elementwise_[node] && (*graph_)[node].uses_parameters && (*graph_)[node].shape.size() >= large_;
}

bool Batcher::takes_sum(int node) const {
    const Node& sum = (*graph_)[node];
    const bool is_sum = (sum.kind == Node::Kind::Reduce && sum.primitive->is_additive) ||
                        (sum.kind == Node::Kind::MatMul && sum.shape.rank == 0);
    return is_sum && std::ranges::all_of(sum.operands, [&](int k) { return is_elementwise_[k]; }) &&
           std::ranges::any_of(sum.operands, [&](int k) { return takes(k); }) && !product_of(*graph_, node, large_);
}

std::vector<Batch> Batcher::batches(const std::vector<Summand>& nodes, std::span<const Interval> bounds) const {
    const Graph& graph = *graph_;
    std::map<Index, std::vector<Summand>, std::greater<>> by_size;
    for (const Summand& node : nodes) {
        by_size[graph[takes(node.first) ? node.first : graph[node.first].operands[0]].shape.size()].push_back(node);
    }
    std::vector<Batch> all;
    for (const auto& [size, alike] : by_size) {
        GenericEntry entry = generic_entry_of(graph, *data_, alike, size);
        const RowClasses classes = classes_of(entry, bounds);
        if (classes.count() == 1) {
            all.push_back(checked_batch_of(graph, std::move(entry), bounds));
        } else {
            for (const std::vector<int>& rows : classes.members()) {
                all.push_back(checked_batch_of(graph, in_these_rows(entry, rows), bounds));
            }
        }
    }
    return all;
}

} // namespace dcmc::compiler
