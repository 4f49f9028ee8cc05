#include "compiler/elaboration/arrays.hpp"

#include "compiler/lowering/primitives.hpp"
#include "runtime/support/invariant.hpp"

#include <cmath>
#include <fmt/core.h>
#include <numeric>
#include <utility>

namespace dcmc::compiler {

void Arrays::fail(std::string cause, std::string remedy) const {
    throw Fault{span, std::move(cause), std::move(remedy)};
}

int Arrays::append(Node node) {
    node.span = span;
    const bool computes =
        node.kind != Node::Kind::Constant && node.kind != Node::Kind::Gather && node.kind != Node::Kind::Stack;
    const Index terms = terms_of(model_->graph, node);
    ++effort_->steps;
    effort_->copies += std::ssize(node.numbers);
    const int id = model_->graph.add(std::move(node));
    if ((*this)[id].kind == Node::Kind::Constant) {
        (computes ? effort_->steps : effort_->copies) += terms;
    }
    return id;
}

int Arrays::constant(Shape shape, std::vector<double> values) {
    DCMC_INVARIANT(std::ssize(values) == shape.size());
    return append({Node::Kind::Constant, shape, {}, std::move(values)});
}

Shape Arrays::common_shape(const std::vector<int>& operands) const {
    Shape common;
    for (const int operand : operands) {
        const Shape& shape = (*this)[operand].shape;
        if (common.rank > 0 && shape.rank > 0 && shape != common) {
            fail(fmt::format("the shapes do not match: {} and {}", model_->describe(common), model_->describe(shape)),
                 common.rank == shape.rank ? "" : "only a scalar broadcasts; write @ for a matrix product");
        }
        common = shape.rank > 0 ? shape : common;
    }
    return common;
}

int Arrays::add(std::vector<int> operands, std::vector<double> signs) {
    DCMC_INVARIANT(operands.size() == signs.size());
    const Shape shape = common_shape(operands);
    return append({Node::Kind::Add, shape, std::move(operands), std::move(signs)});
}

int Arrays::map(std::string_view primitive, std::vector<int> operands) {
    const Shape shape = common_shape(operands);
    return append({Node::Kind::Map, shape, std::move(operands), {}, find_primitive(primitive)});
}

int Arrays::reduce(std::string_view primitive, int operand) {
    return append({Node::Kind::Reduce, {}, {operand}, {}, find_primitive(primitive)});
}

int Arrays::matmul(int left, int right) {
    const Shape a = (*this)[left].shape;
    const Shape b = (*this)[right].shape;
    if (a.rank == 0 || b.rank == 0) {
        fail(fmt::format("@ needs vectors or matrices, and has {} and {}", describe(left), describe(right)),
             "write * to multiply by a scalar");
    }
    if ((a.rank == 1 ? a.rows : a.columns) != b.rows) {
        fail(fmt::format("the sizes do not match for @: {} and {}", describe(left), describe(right)),
             "the last size on the left must be the first size on the right");
    }
    Shape shape = a.rank == 2 ? Shape::vector(a.rows) : Shape{};
    if (b.rank == 2) {
        shape = a.rank == 2 ? Shape::matrix(a.rows, b.columns) : Shape::vector(b.columns);
    }
    return append({Node::Kind::MatMul, shape, {left, right}, {}, nullptr, b.rows});
}

int Arrays::stack(std::vector<int> operands) {
    if (operands.empty()) {
        fail("this generator gives no values", "a range first..last includes both ends, and needs first <= last");
    }
    const Shape part = (*this)[operands[0]].shape;
    for (const int operand : operands) {
        if ((*this)[operand].shape != part || part.rank == 2) {
            fail(fmt::format("a list holds scalars, or vectors of one size, and this has {} and {}",
                             describe(operands[0]), describe(operand)));
        }
    }
    const Shape shape{part.rank + 1, std::ssize(operands), part.size()};
    return append({Node::Kind::Stack, shape, std::move(operands)});
}

int Arrays::gather(int array, Shape shape, const std::function<Index(Index, Index)>& place) {
    std::vector<double> places;
    places.reserve(shape.size());
    for (Index entry = 0; entry < shape.size(); ++entry) {
        places.push_back(static_cast<double>(place(entry / shape.columns, entry % shape.columns)));
    }
    return append({Node::Kind::Gather, shape, {array}, std::move(places)});
}

int Arrays::counting(Index count) {
    std::vector<double> values(count);
    std::iota(values.begin(), values.end(), 1.0);
    return constant(Shape::vector(count), std::move(values));
}

void Arrays::require_classes(int label, Index size) const {
    if (classes_.at(label) != size) {
        fail(fmt::format("the response has {} classes, and this has {} entries to choose from",
                         model_->describe_size(classes_.at(label)), model_->describe_size(size)));
    }
}

int Arrays::select(int array, int axis, const Selection& selection) {
    const Shape whole = (*this)[array].shape;
    DCMC_INVARIANT(axis < whole.rank);
    const Index size = axis == 0 ? whole.rows : whole.columns;
    if (selection.label != none) { // [y == k] = relu(1 - |y - k|)
        require_classes(selection.label, size);
        const int distance = map("abs", {add({selection.label, counting(size)}, {1, -1})});
        const int indicator = map("relu", {add({constant(1), distance}, {1, -1})});
        return axis == 0 ? matmul(indicator, array) : matmul(array, indicator);
    }
    if (selection.first < 1 || selection.last > size) {
        const Index outside = selection.first < 1 ? selection.first : selection.last;
        fail(fmt::format("the index {} is outside 1..{}", model_->describe_size(outside), model_->describe_size(size)),
             outside < 1 ? "indices start at 1: write 1 for the first entry" : "");
    }
    if (selection.last < selection.first) {
        fail(fmt::format("the slice {}..{} is empty", selection.first, selection.last));
    }
    const Index count = selection.last - selection.first + 1;
    const Index skipped = selection.first - 1;
    if (axis == 1) {
        return gather(array, selection.keeps_axis ? Shape::matrix(whole.rows, count) : Shape::vector(whole.rows),
                      [&](Index row, Index column) { return row * whole.columns + skipped + column; });
    }
    const Shape shape =
        selection.keeps_axis ? Shape{whole.rank, count, whole.columns} : Shape{whole.rank - 1, whole.columns, 1};
    return gather(array, shape,
                  [&](Index row, Index column) { return skipped * whole.columns + row * shape.columns + column; });
}

int Arrays::transpose(int matrix) {
    const Shape shape = (*this)[matrix].shape;
    if (shape.rank != 2) {
        fail(fmt::format("transpose needs a matrix, and this is {}", describe(matrix)));
    }
    return gather(matrix, Shape::matrix(shape.columns, shape.rows),
                  [&](Index row, Index column) { return column * shape.columns + row; });
}

int Arrays::diff(int array) {
    const Shape shape = (*this)[array].shape;
    if (shape.rows < 2) {
        fail(fmt::format("diff needs at least two entries, and this is {}", describe(array)));
    }
    return add({select(array, 0, {2, shape.rows, true}), select(array, 0, {1, shape.rows - 1, true})}, {1, -1});
}

/// The j-th of the other scores is scores[j] if y > j, and scores[j + 1] if not.
int Arrays::margin(int scores, int label) {
    const Shape shape = (*this)[scores].shape;
    if (shape.rank != 1 || shape.rows < 2) {
        fail(fmt::format("margin needs a vector with a score for each class, and this is {}", describe(scores)));
    }
    if (!is_label(label)) {
        fail("the second argument of margin must be a class response", "declare it as 'response y : class[K]'");
    }
    const int own = select(scores, 0, {.label = label});
    const int one = constant(1);
    const int later = map("min", {map("relu", {add({label, counting(shape.rows - 1)}, {1, -1})}), one});
    const int others = add({map("*", {later, select(scores, 0, {1, shape.rows - 1, true})}),
                            map("*", {add({one, later}, {1, -1}), select(scores, 0, {2, shape.rows, true})})},
                           {1, 1});
    return add({own, reduce("max", others)}, {1, -1});
}

int Arrays::mean(int operand) {
    if (!(*this)[operand].uses_rows) {
        fail("mean is the average over the rows of the data, and this uses no data",
             "for the average of a vector's entries, write sum(v) / its size");
    }
    Node node{Node::Kind::Mean, (*this)[operand].shape, {operand}};
    node.uses_mean = true;
    return append(std::move(node));
}

} // namespace dcmc::compiler
