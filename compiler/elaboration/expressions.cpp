// Operators and indices. Names are in names.cpp, calls in functions.cpp, and conditions and generators in
// conditions.cpp.
// NOLINTBEGIN(misc-no-recursion): bounded by `max_expansion_depth`

#include "compiler/elaboration/expressions.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/core.h>

namespace dcmc::compiler {

Arrays& Expressions::at(Span span) {
    arrays.span = frame_.blame.value_or(span);
    return arrays;
}

void Expressions::spend(Span span, Index steps) {
    if ((steps_ += steps) > max_expansion) {
        throw Fault::at_limit(
            at(span).span,
            fmt::format("functions and generators expand to more than {} expressions, the limit", max_expansion),
            "use whole arrays, as in sum_squares(w), rather than loops over their entries");
    }
    if (depth_ > max_expansion_depth) {
        throw Fault::at_limit(
            at(span).span, fmt::format("calls and loops are nested more than {} deep, the limit", max_expansion_depth));
    }
}

int Expressions::evaluate(const Expression& expression) {
    ++depth_;
    ++effort_->steps;
    spend(expression.span);
    const int node = evaluate_kind(expression);
    --depth_;
    return node;
}

int Expressions::evaluate_kind(const Expression& expression) {
    std::vector<int> values;
    const auto evaluate_operands = [&] {
        for (const Expression& operand : expression.operands) {
            values.push_back(evaluate(operand));
        }
    };
    switch (expression.kind) {
    case Expression::Kind::Number:
        return at(expression.span).constant(expression.number);
    case Expression::Kind::Name:
        return evaluate_name(expression.word);
    case Expression::Kind::Call:
        return call(expression);
    case Expression::Kind::Index:
        return evaluate_index(expression);
    case Expression::Kind::Product:
        return evaluate_product(expression);
    case Expression::Kind::Generator:
        return evaluate_generator(expression);
    case Expression::Kind::Conditional:
        return evaluate_conditional(expression);
    case Expression::Kind::List:
        evaluate_operands();
        if (values.size() == 1 && expression.operands[0].kind == Expression::Kind::Generator) {
            return values[0];
        }
        return at(expression.span).stack(values);
    case Expression::Kind::Power:
        evaluate_operands();
        return at(expression.span).map("^", values);
    case Expression::Kind::Negate:
    case Expression::Kind::Sum: {
        evaluate_operands();
        std::vector<double> signs(values.size() - expression.operators.size(), 1.0);
        for (const Word& sign : expression.operators) {
            signs.push_back(sign.text == "+" ? 1 : -1);
        }
        return at(expression.span).add(values, signs);
    }
    default:
        at(expression.span)
            .fail("a comparison has no value: it stands after 'subject to', or after 'if'",
                  "for data, write 1 if condition else 0; for parameters a step is not continuous, so write a ramp "
                  "with max and min");
    }
}

int Expressions::evaluate_product(const Expression& chain) {
    int product = evaluate(chain.operands[0]);
    for (std::size_t k = 1; k < chain.operands.size(); ++k) {
        const int factor = evaluate(chain.operands[k]);
        const std::string& operation = chain.operators[k - 1].text;
        at({chain.operands[0].span.begin, chain.operands[k].span.end});
        product = operation == "@" ? arrays.matmul(product, factor) : arrays.map(operation, {product, factor});
    }
    return product;
}

Index Expressions::whole_number(const Expression& expression, std::string_view role, std::string_view data_remedy) {
    return whole_number_of(evaluate(expression), expression.span, role, data_remedy);
}

Index Expressions::whole_number_of(int id, Span span, std::string_view role, std::string_view data_remedy) {
    const Node& node = arrays[id];
    if (node.kind != Node::Kind::Constant || node.shape.rank != 0) {
        at(span).fail(fmt::format("{} must be a constant whole number", role),
                      std::string(node.uses_rows && !node.uses_parameters ? data_remedy : ""));
    }
    const double value = node.numbers[0];
    if (value != std::floor(value) || std::abs(value) > largest_whole_number) {
        at(span).fail(fmt::format("{} must be a whole number, and this is {}", role, value));
    }
    return static_cast<Index>(value);
}

Index Expressions::index_number(const Expression& expression) {
    return whole_number(expression, "an index", "to index by a column, declare it with ': class[K]'");
}

int Expressions::evaluate_index(const Expression& expression) {
    const int array = evaluate(expression.operands[0]);
    const std::vector<Index> sizes = arrays[array].shape.sizes();
    const std::size_t axes = expression.operands.size() - 1;
    if (axes > sizes.size()) {
        at(expression.span)
            .fail(fmt::format("{} cannot take {}", arrays.describe(array),
                              axes == 1 ? "an index" : fmt::format("{} indices", axes)));
    }
    std::vector<Arrays::Selection> selections(axes);
    for (std::size_t axis = 0; axis < axes; ++axis) {
        const Expression& index = expression.operands[axis + 1];
        Arrays::Selection& selection = selections[axis];
        if (index.kind == Expression::Kind::WholeAxis) {
            selection = {1, sizes[axis], true};
        } else if (index.kind == Expression::Kind::Range) {
            const auto end = [&](int k) {
                return whole_number(index.operands[k], "an index",
                                    "to choose entries by data, write sum(v[j] for j in 1..K if j <= y)");
            };
            selection = {end(0), end(1), true};
        } else if (const int value = evaluate(index);
                   arrays[value].uses_classes && !arrays[value].uses_parameters && arrays[value].shape.rank == 0) {
            selection.by_data = value;
        } else {
            selection.first = selection.last = index_number(index);
        }
    }
    return at(expression.span).select(array, selections);
}

} // namespace dcmc::compiler

// NOLINTEND(misc-no-recursion)
