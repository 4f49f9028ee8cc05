#include "compiler/elaboration/arrays.hpp"

#include "compiler/lowering/primitives.hpp"
#include "runtime/support/invariant.hpp"

#include <cmath>
#include <fmt/core.h>
#include <numeric>
#include <utility>

namespace dcmc::compiler {

/// Each running sum has its own copy of all entries before it, so n of them take n^2 / 2.
constexpr Index most_running_sums = 1000;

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
    Node node{Node::Kind::Map, shape, std::move(operands), {}, find_primitive(primitive)};
    node.is_partial = !node.primitive->is_total;
    return append(std::move(node));
}

int Arrays::reduce(std::string_view primitive, std::vector<int> operands) {
    for (const int operand : std::span(operands).subspan(1)) {
        if ((*this)[operand].shape.rank > 0) {
            fail(fmt::format("{} needs a scalar after its array, and has {}", primitive, describe(operand)));
        }
    }
    return append({Node::Kind::Reduce, {}, std::move(operands), {}, find_primitive(primitive)});
}

int Arrays::choice(int condition, int taken, int otherwise) {
    if (const Node& known = (*this)[condition]; known.kind == Node::Kind::Constant) {
        return known.numbers[0] != 0 ? taken : otherwise;
    }
    return append({Node::Kind::Choice, common_shape({taken, otherwise}), {condition, taken, otherwise}});
}

int Arrays::matmul(int left, int right) {
    const Shape a = (*this)[left].shape;
    const Shape b = (*this)[right].shape;
    if (a.rank == 0 || b.rank == 0) {
        fail(fmt::format("@ needs vectors or matrices, and has {} and {}", describe(left), describe(right)),
             "write * to multiply by a scalar");
    }
    if (a.rank + b.rank - 2 > 2) {
        fail(fmt::format("@ takes an array of three axes only with a vector, and has {} and {}", describe(left),
                         describe(right)),
             "index the array first, as in A[g] @ B");
    }
    std::vector<Index> sizes = a.sizes();
    if (sizes.back() != b.rows) {
        fail(fmt::format("the sizes do not match for @: {} and {}", describe(left), describe(right)),
             "the last size on the left must be the first size on the right");
    }
    sizes.pop_back();
    const std::vector<Index> later = b.sizes();
    sizes.insert(sizes.end(), later.begin() + 1, later.end());
    return append({Node::Kind::MatMul, Shape::of(sizes), {left, right}, {}, nullptr, b.rows});
}

int Arrays::stack(std::vector<int> operands) {
    if (operands.empty()) {
        fail("this generator gives no values", "a range first..last includes both ends, and needs first <= last");
    }
    const Shape part = (*this)[operands[0]].shape;
    for (const int operand : operands) {
        if ((*this)[operand].shape != part || part.rank == Shape::most_axes) {
            fail(fmt::format("a list holds scalars, or vectors or matrices of one size, and this has {} and {}",
                             describe(operands[0]), describe(operand)),
                 part.rank + (*this)[operand].shape.rank <= 2 ? "to join them end to end, write concat(...)" : "");
        }
    }
    const Shape shape{part.rank + 1, std::ssize(operands), part.rows, part.columns};
    return append({Node::Kind::Stack, shape, std::move(operands)});
}

/// Along the first axis, on which a scalar is one entry.
int Arrays::concat(std::vector<int> parts) {
    Shape whole = (*this)[parts[0]].shape;
    whole = {std::max(whole.rank, 1), 0, whole.columns, whole.depth};
    for (const int part : parts) {
        const Shape& shape = (*this)[part].shape;
        if (Shape{std::max(shape.rank, 1), whole.rows, shape.columns, shape.depth} != whole) {
            fail(fmt::format(
                "concat joins scalars and vectors, or matrices with as many columns, and this has {} and {}",
                describe(parts[0]), describe(part)));
        }
        whole.rows += shape.rows;
    }
    return append({Node::Kind::Stack, whole, std::move(parts)});
}

int Arrays::counting(Index count) {
    std::vector<double> values(count);
    std::iota(values.begin(), values.end(), 1.0);
    return constant(Shape::vector(count), std::move(values));
}

int Arrays::transpose(int matrix) {
    const Shape shape = (*this)[matrix].shape;
    if (shape.rank != 2) {
        fail(fmt::format("transpose needs a matrix, and this is {}", describe(matrix)));
    }
    std::vector<double> places;
    for (Index entry = 0; entry < shape.size(); ++entry) {
        const Index place = entry % shape.rows * shape.columns + entry / shape.rows;
        places.push_back(static_cast<double>(place));
    }
    return append({Node::Kind::Gather, Shape::matrix(shape.columns, shape.rows), {matrix}, std::move(places)});
}

int Arrays::diff(int array, Index order) {
    if (order < 0) {
        fail(fmt::format("the order of diff cannot be negative, and is {}", order));
    }
    if ((*this)[array].shape.rows <= order) {
        fail(order == 1 ? fmt::format("diff needs at least two entries, and this is {}", describe(array))
                        : fmt::format("diff of order {} needs more entries than that, and this is {}", order,
                                      describe(array)));
    }
    for (; order > 0; --order) {
        const Index rows = (*this)[array].shape.rows;
        array = add({select(array, {{2, rows, true}}), select(array, {{1, rows - 1, true}})}, {1, -1});
    }
    return array;
}

/// The product with a triangle of ones.
int Arrays::cumsum(int array) {
    const Shape shape = (*this)[array].shape;
    if (shape.rank == 0 || shape.rank == Shape::most_axes) {
        fail(fmt::format("cumsum needs a vector or a matrix, and this is {}", describe(array)));
    }
    if (shape.rows > most_running_sums) {
        throw Fault::at_limit(span,
                              fmt::format("cumsum has more than {} entries to add up, the limit", most_running_sums),
                              "make the sums the parameters, and get their parts with diff");
    }
    std::vector<double> triangle(shape.rows * shape.rows);
    for (Index row = 0; row < shape.rows; ++row) {
        std::fill_n(triangle.begin() + row * shape.rows, row + 1, 1.0);
    }
    return matmul(constant(Shape::matrix(shape.rows, shape.rows), std::move(triangle)), array);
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
    if (classes_.at(label) != shape.rows) {
        fail(fmt::format("the response has {} classes, and this has {} entries to choose from",
                         model_->describe_size(classes_.at(label)), model_->describe_size(shape.rows)));
    }
    const int own = select(scores, {{.by_data = label}});
    const int one = constant(1);
    const int later = map("min", {map("relu", {add({label, counting(shape.rows - 1)}, {1, -1})}), one});
    const int others = add({map("*", {later, select(scores, {{1, shape.rows - 1, true}})}),
                            map("*", {add({one, later}, {1, -1}), select(scores, {{2, shape.rows, true}})})},
                           {1, 1});
    return add({own, reduce("max", {others})}, {1, -1});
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
