#include "compiler/lowering/column_functions.hpp"

#include "compiler/lowering/generic_entry.hpp"
#include "compiler/lowering/sparse_functions.hpp"

#include <set>

namespace dcmc::compiler {
namespace {

/// The nodes of a function, in an order of evaluation, and the one that is its argument.
struct UnaryFunction {
    std::set<int> nodes;
    int argument = none;
};

std::optional<UnaryFunction> unary_function_at(const Graph& graph, int root) {
    UnaryFunction function{{root}};
    for (std::vector<int> pending{root}; !pending.empty();) {
        const int id = pending.back();
        pending.pop_back();
        const Node& node = graph[id];
        if (node.kind == Node::Kind::Add || node.kind == Node::Kind::Map) {
            std::ranges::copy_if(node.operands, std::back_inserter(pending),
                                 [&](int operand) { return function.nodes.insert(operand).second; });
        } else if (node.kind != Node::Kind::Constant || node.shape.rank > 0) {
            if (function.argument != none) {
                return std::nullopt;
            }
            function.argument = id;
        }
    }
    return function;
}

/// Its Column gate stands for any number. Nothing if building it needs to know more of the column.
std::optional<runtime::Circuit> circuit_of_function(const Graph& graph, const UnaryFunction& function) {
    const Dataset any{
        .rows = 2,
        .columns = {{std::make_shared<const std::vector<double>>(std::vector{-runtime::infinity, runtime::infinity})}},
        .is_stand_in = true};
    CircuitBuilder builder(&any);
    std::map<int, int> gates;
    try {
        for (const int id : function.nodes) {
            std::vector<int> operands;
            if (id == function.argument) {
                gates[id] = builder.input(0);
            } else if (graph[id].kind == Node::Kind::Constant) {
                gates[id] = builder.constant(graph[id].numbers[0]);
            } else {
                std::ranges::transform(graph[id].operands, std::back_inserter(operands),
                                       [&](int k) { return gates[k]; });
                gates[id] = generic_gate_of(graph[id], operands, builder);
            }
        }
    } catch (const Fault&) {
        return std::nullopt;
    }
    runtime::Circuit circuit = builder.circuit_of(builder.dependencies_of(gates.rbegin()->second));
    const auto is_computed = [](const Gate& gate) { return gate.op == runtime::Op::Column && gate.input > 0; };
    if (circuit.back().op == runtime::Op::Constant || std::ranges::any_of(circuit, is_computed)) {
        return std::nullopt;
    }
    return circuit;
}

/// If the circuit only multiplies its column by a number: that number.
std::optional<double> plain_factor_of(const runtime::Circuit& circuit) {
    const Gate& last = circuit.back();
    if (circuit.size() == 2 && last.summands.size() == 1 && last.summands[0].second == none && last.constant == 0) {
        return last.summands[0].scale;
    }
    return circuit.size() == 1 ? std::optional(1.0) : std::nullopt;
}

} // namespace

std::optional<KnownArray> ColumnFunctions::columns_of(int node) {
    const auto [place, is_new] = found_.try_emplace(node);
    if (is_new && (*graph_)[node].uses_rows && !(*graph_)[node].uses_parameters) {
        place->second = compute(node);
    }
    return place->second;
}

std::optional<KnownArray> ColumnFunctions::compute(int node) {
    const std::optional<UnaryFunction> function = unary_function_at(*graph_, node);
    const std::optional<View> view = function ? view_of(*graph_, function->argument) : std::nullopt;
    if (!function || !view || view->source->kind != Node::Kind::Input) {
        return std::nullopt;
    }
    const std::optional<runtime::Circuit> circuit = circuit_of_function(*graph_, *function);
    if (!circuit) {
        return std::nullopt;
    }
    if (const std::optional<double> factor = plain_factor_of(*circuit)) {
        return KnownArray{*view, view->source->offset, *factor};
    }
    std::vector<const runtime::DataColumn*> arguments((*graph_)[node].shape.size());
    for (Index k = 0; k < std::ssize(arguments); ++k) {
        arguments[k] = &builder_->data().columns[view->source->offset + view->place(k)];
    }
    std::vector<runtime::DataColumn> values = function_of_each(*circuit, arguments, builder_->data().rows);
    if (values.empty()) {
        return std::nullopt;
    }
    return KnownArray{{}, builder_->add_columns(std::move(values))};
}

} // namespace dcmc::compiler
