// Operators, indices and generators. Names are in names.cpp, and calls in functions.cpp.
// NOLINTBEGIN(misc-no-recursion): bounded by `max_expansion_depth`

#include "compiler/elaboration/expressions.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/core.h>

namespace dcmc::compiler {
namespace {

bool satisfies(double left, std::string_view relation, double right) {
    if (left == right) {
        return relation == "==" || relation == "<=" || relation == ">=";
    }
    return relation == "!=" || relation[0] == (left < right ? '<' : '>');
}

} // namespace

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
        generate(expression, 1, values);
        return at(expression.span).stack(values);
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
            .fail("a comparison has no value: it stands after 'subject to', or after 'if' in a generator",
                  "a step would not be continuous; write a ramp with max and min");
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

Index Expressions::whole_number(const Expression& expression, std::string_view role, std::string_view response_remedy) {
    const Node& node = arrays[evaluate(expression)];
    if (node.kind != Node::Kind::Constant || node.shape.rank != 0) {
        at(expression.span)
            .fail(fmt::format("{} must be a constant whole number", role),
                  std::string(node.uses_response ? response_remedy : ""));
    }
    const double value = node.numbers[0];
    if (value != std::floor(value) || std::abs(value) > largest_whole_number) {
        at(expression.span).fail(fmt::format("{} must be a whole number, and this is {}", role, value));
    }
    return static_cast<Index>(value);
}

Index Expressions::index_number(const Expression& expression) {
    return whole_number(expression, "an index", "to index by the response, declare it with ': class[K]'");
}

int Expressions::evaluate_index(const Expression& expression) {
    int array = evaluate(expression.operands[0]);
    const int axes = static_cast<int>(expression.operands.size()) - 1;
    if (axes > arrays[array].shape.rank) {
        at(expression.span)
            .fail(fmt::format("{} cannot take {}", arrays.describe(array),
                              axes == 1 ? "an index" : fmt::format("{} indices", axes)));
    }
    for (int axis = 0, k = 1; k <= axes; ++k) {
        const Expression& index = expression.operands[k];
        Arrays::Selection selection;
        if (index.kind == Expression::Kind::Range) {
            selection = {index_number(index.operands[0]), index_number(index.operands[1]), true};
        } else if (const int value = evaluate(index); arrays.is_label(value)) {
            selection.label = value;
        } else {
            selection.first = selection.last = index_number(index);
        }
        array = at(expression.span).select(array, axis, selection);
        axis += selection.keeps_axis ? 1 : 0;
    }
    return array;
}

bool Expressions::holds(const Expression& condition) {
    const auto is_true = [&](const Expression& part) { return holds(part); };
    if (condition.kind == Expression::Kind::And || condition.kind == Expression::Kind::Or) {
        return condition.kind == Expression::Kind::And ? std::ranges::all_of(condition.operands, is_true)
                                                       : std::ranges::any_of(condition.operands, is_true);
    }
    if (condition.kind == Expression::Kind::Not) {
        return !holds(condition.operands[0]);
    }
    if (condition.kind != Expression::Kind::Comparison) {
        at(condition.span).fail("a condition must be a comparison, such as j != 2");
    }
    const auto number = [&](const Expression& side) {
        const Node& node = arrays[evaluate(side)];
        if (node.kind != Node::Kind::Constant || node.shape.rank != 0) {
            at(side.span).fail("a condition compares constant scalars, and this is not one",
                               node.uses_response ? "for the scores of the other classes, see margin(scores, y)" : "");
        }
        return node.numbers[0];
    };
    double left = number(condition.operands[0]);
    for (std::size_t k = 1; k < condition.operands.size(); ++k) {
        const double right = number(condition.operands[k]);
        if (!satisfies(left, condition.operators[k - 1].text, right)) {
            return false;
        }
        left = right;
    }
    return true;
}

void Expressions::generate(const Expression& generator, std::size_t clause, std::vector<int>& values) {
    if (clause == generator.operands.size()) {
        values.push_back(evaluate(generator.operands[0]));
        return;
    }
    const Expression& loop = generator.operands[clause];
    ++depth_;
    if (loop.kind == Expression::Kind::For) {
        const Index first = whole_number(loop.operands[0].operands[0], "the start of a range");
        const Index last = whole_number(loop.operands[0].operands[1], "the end of a range");
        spend(loop.span, std::max<Index>(0, last - first + 1));
        for (Index value = first; value <= last; ++value) {
            frame_.locals.push_back({loop.word.text, at(loop.span).constant(static_cast<double>(value))});
            generate(generator, clause + 1, values);
            frame_.locals.pop_back();
        }
    } else if (holds(loop.operands[0])) {
        generate(generator, clause + 1, values);
    }
    --depth_;
}

} // namespace dcmc::compiler

// NOLINTEND(misc-no-recursion)
