#include "compiler/lowering/products.hpp"

#include "compiler/lowering/primitives.hpp"

#include <cmath>

namespace dcmc::compiler {
namespace {

/// Enough for a slice of the rows and of the columns of a transpose. Each entry goes through all of them.
constexpr std::size_t most_gathers = 4;

bool is_parameters(const std::optional<View>& view) {
    return view && view->source->kind == Node::Kind::Parameter;
}

std::optional<KnownArray> known_array_of(const Graph& graph, int id, const ComputedArrays& computed) {
    const std::optional<View> view = view_of(graph, id);
    if (!view) {
        return computed ? computed(id) : std::nullopt;
    }
    if (is_parameters(view) || !std::ranges::all_of(view->source->numbers, [](double x) { return std::isfinite(x); })) {
        return std::nullopt;
    }
    return KnownArray{*view, view->source->kind == Node::Kind::Input ? view->source->offset : none};
}

std::optional<Product> product_of_operands(const Graph& graph, const Node& node, Index inner,
                                           const ComputedArrays& computed) {
    const bool has_parameters_left = graph[node.operands[0]].uses_parameters;
    const std::optional<View> parameters = view_of(graph, node.operands[has_parameters_left ? 0 : 1]);
    if (!parameters || !is_parameters(parameters)) {
        return std::nullopt;
    }
    const std::optional<KnownArray> known = known_array_of(graph, node.operands[has_parameters_left ? 1 : 0], computed);
    if (!known) {
        return std::nullopt;
    }
    return Product{*parameters, *known, has_parameters_left, inner, graph[node.operands[1]].shape.size() / inner};
}

} // namespace

Index View::place(Index entry) const {
    for (const Node* gather : gathers) {
        entry = static_cast<Index>(gather->numbers[entry]);
    }
    return entry;
}

std::optional<View> view_of(const Graph& graph, int id) {
    View view{&graph[id]};
    while (view.source->kind == Node::Kind::Gather && view.gathers.size() < most_gathers) {
        view.gathers.push_back(view.source);
        view.source = &graph[view.source->operands[0]];
    }
    return view.source->operands.empty() ? std::optional(view) : std::nullopt;
}

runtime::Form Product::form(Index entry) const {
    const Index first_left = entry / columns * inner;
    const Index first_right = entry % columns;
    runtime::Form entries(inner);
    for (Index k = 0; k < inner; ++k) {
        const Index left = first_left + k;
        const Index right = first_right + k * columns;
        entries[k].parameter =
            static_cast<int>(parameters.source->offset + parameters.place(has_parameters_left ? left : right));
        const Index place = known.view.place(has_parameters_left ? right : left);
        entries[k].coefficient = known.factor;
        if (known.first_column != none) {
            entries[k].column = static_cast<int>(known.first_column + place);
        } else if (known.view.source != nullptr) {
            entries[k].coefficient *= known.view.source->numbers[place];
        }
    }
    return entries;
}

std::optional<Product> product_of(const Graph& graph, int id, Index large, const ComputedArrays& computed) {
    const Node& node = graph[id];
    if (node.kind == Node::Kind::MatMul) {
        return node.shape.size() * node.offset >= large ? product_of_operands(graph, node, node.offset, computed)
                                                        : std::nullopt;
    }
    if (node.kind != Node::Kind::Reduce || node.primitive->name != "sum" ||
        graph[node.operands[0]].shape.size() < large) {
        return std::nullopt;
    }
    const Node& summed = graph[node.operands[0]];
    if (const std::optional<View> view = view_of(graph, node.operands[0]); view && is_parameters(view)) {
        return Product{*view, {}, true, summed.shape.size()};
    }
    const bool is_product = summed.kind == Node::Kind::Map && summed.primitive->name == "*" &&
                            graph[summed.operands[0]].shape == graph[summed.operands[1]].shape;
    return is_product ? product_of_operands(graph, summed, summed.shape.size(), computed) : std::nullopt;
}

} // namespace dcmc::compiler
