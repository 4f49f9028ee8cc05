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

bool is_finite_and_known(const std::optional<View>& view) {
    return view && !is_parameters(view) &&
           std::ranges::all_of(view->source->numbers, [](double value) { return std::isfinite(value); });
}

std::optional<Product> product_of_operands(const Graph& graph, const Node& node, Index inner) {
    const std::optional<View> left = view_of(graph, node.operands[0]);
    const std::optional<View> right = view_of(graph, node.operands[1]);
    const Index columns = graph[node.operands[1]].shape.size() / inner;
    if (left && right && is_parameters(left) && is_finite_and_known(right)) {
        return Product{*left, *right, true, inner, columns};
    }
    if (left && right && is_parameters(right) && is_finite_and_known(left)) {
        return Product{*right, *left, false, inner, columns};
    }
    return std::nullopt;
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
        if (known.source == nullptr) {
            continue;
        }
        const Index place = known.place(has_parameters_left ? right : left);
        if (known.source->kind == Node::Kind::Input) {
            entries[k].column = static_cast<int>(known.source->offset + place);
        } else {
            entries[k].coefficient = known.source->numbers[place];
        }
    }
    return entries;
}

std::optional<Product> product_of(const Graph& graph, int id, Index large) {
    const Node& node = graph[id];
    if (node.kind == Node::Kind::MatMul) {
        return node.shape.size() * node.offset >= large ? product_of_operands(graph, node, node.offset) : std::nullopt;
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
    return is_product ? product_of_operands(graph, summed, summed.shape.size()) : std::nullopt;
}

} // namespace dcmc::compiler
