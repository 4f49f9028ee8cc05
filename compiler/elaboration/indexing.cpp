// Slices, and indexing by data. An index that data give is taken down towards the parameters, so that exp(a)[g] is
// exp(a[g]) and (W @ x)[g] is W[g] @ x. A row then computes its own entry alone.

#include "compiler/elaboration/arrays.hpp"
#include "compiler/lowering/primitives.hpp"
#include "runtime/support/invariant.hpp"

#include <fmt/core.h>

namespace dcmc::compiler {
namespace {

/// Each level is a recursion. Below this, the array is computed whole.
constexpr int deepest_lookup = 64;

} // namespace

void Arrays::check(const Selection& selection, Index size) const {
    if (selection.first < 1 || selection.last > size) {
        const Index outside = selection.first < 1 ? selection.first : selection.last;
        fail(fmt::format("the index {} is outside 1..{}", model_->describe_size(outside), model_->describe_size(size)),
             outside < 1 ? "indices start at 1: write 1 for the first entry" : "");
    }
    if (selection.last < selection.first) {
        fail(fmt::format("the slice {}..{} is empty", selection.first, selection.last));
    }
}

int Arrays::select(int array, const std::vector<Selection>& selections) {
    const std::vector<Index> sizes = (*this)[array].shape.sizes();
    DCMC_INVARIANT(selections.size() <= sizes.size());
    Index stride = (*this)[array].shape.size();
    std::vector<Index> kept;
    std::vector<double> places{0};
    std::vector<int> offsets;
    for (std::size_t axis = 0; axis < sizes.size(); ++axis) {
        stride /= sizes[axis];
        const Selection selection = axis < selections.size() ? selections[axis] : Selection{1, sizes[axis], true};
        if (selection.by_data != none) {
            const int place = map("place", {selection.by_data, constant(static_cast<double>(sizes[axis]))});
            offsets.push_back(stride == 1 ? place : map("*", {place, constant(static_cast<double>(stride))}));
            continue;
        }
        check(selection, sizes[axis]);
        kept.insert(kept.end(), selection.keeps_axis ? 1 : 0, selection.last - selection.first + 1);
        std::vector<double> longer;
        longer.reserve(places.size() * (selection.last - selection.first + 1));
        for (const double place : places) {
            for (Index k = selection.first - 1; k < selection.last; ++k) {
                longer.push_back(place + static_cast<double>(k * stride));
            }
        }
        places = std::move(longer);
    }
    if (offsets.empty()) {
        return append({Node::Kind::Gather, Shape::of(kept), {array}, std::move(places)});
    }
    Lookup lookup{Shape::of(kept), std::move(places),
                  offsets.size() == 1 ? offsets[0] : add(offsets, std::vector(offsets.size(), 1.0))};
    return look_up(array, lookup, 0);
}

// NOLINTBEGIN(misc-no-recursion): to `deepest_lookup`

/// The scores of all classes are needed anyway where the response picks one, so their sums and products stay whole.
int Arrays::look_up(int array, Lookup& lookup, int depth) {
    if (const auto known = lookup.results.find(array); known != lookup.results.end()) {
        return known->second;
    }
    const Node node = (*this)[array];
    const bool is_linear = node.kind == Node::Kind::Add || node.kind == Node::Kind::MatMul;
    const bool stays_whole =
        depth >= deepest_lookup || (is_linear && node.uses_rows && (*this)[lookup.offset].uses_response);
    int result = none;
    if (!stays_whole &&
        (node.kind == Node::Kind::Add || node.kind == Node::Kind::Map || node.kind == Node::Kind::Choice)) {
        Node inner{node.kind, lookup.shape, node.operands, node.numbers, node.primitive};
        inner.is_partial = node.primitive != nullptr && !node.primitive->is_total;
        for (int& operand : inner.operands) {
            operand = (*this)[operand].shape.rank == 0 ? operand : look_up(operand, lookup, depth + 1);
        }
        const Span outer = std::exchange(span, node.span);
        result = append(std::move(inner));
        span = outer;
    } else if (!stays_whole && node.kind == Node::Kind::MatMul) {
        result = look_up_in_product(node, lookup, depth + 1);
    }
    if (result == none) {
        result = append({Node::Kind::Lookup, lookup.shape, {array, lookup.offset}, lookup.places});
    }
    return lookup.results[array] = result;
}

/// It is `none` unless one factor is a vector.
int Arrays::look_up_in_product(const Node& product, const Lookup& lookup, int depth) {
    const bool is_left = (*this)[product.operands[1]].shape.rank == 1;
    if (lookup.shape.rank > 1 || (!is_left && (*this)[product.operands[0]].shape.rank != 1)) {
        return none;
    }
    const auto inner = static_cast<double>(product.offset);
    Lookup rows{lookup.shape.rank == 0 ? Shape::vector(product.offset)
                                       : Shape::matrix(lookup.shape.rows, product.offset),
                {},
                is_left ? map("*", {lookup.offset, constant(inner)}) : lookup.offset};
    for (const double place : lookup.places) {
        for (Index k = 0; k < product.offset; ++k) {
            rows.places.push_back(is_left ? place * inner + static_cast<double>(k)
                                          : place + static_cast<double>(k * product.shape.size()));
        }
    }
    return matmul(look_up(product.operands[is_left ? 0 : 1], rows, depth), product.operands[is_left ? 1 : 0]);
}

// NOLINTEND(misc-no-recursion)

} // namespace dcmc::compiler
