// Conditions, `a if condition else b`, and generators. A condition on constants is settled here, and the side that it
// rules out is not evaluated. One on data becomes a node that is 1 or 0 in each row.

#include "compiler/elaboration/expressions.hpp"
#include "compiler/lowering/primitives.hpp"

#include <algorithm>
#include <chrono>
#include <fmt/core.h>

namespace dcmc::compiler {
namespace {

/// An exponent so far below another adds nothing to their sum.
constexpr double negligible_exponent = 100;

} // namespace

namespace {

/// The day that 2020-01-20 would stand for, if the expression is written like that.
std::optional<long> day_of(const Expression& sum) {
    constexpr std::size_t date_length = std::string_view("2020-01-20").size();
    const auto is_number = [](const Expression& part) { return part.kind == Expression::Kind::Number; };
    if (sum.kind != Expression::Kind::Sum || sum.span.end - sum.span.begin != date_length || sum.operands.size() != 3 ||
        !std::ranges::all_of(sum.operands, is_number) ||
        std::ranges::count(sum.operators, "-", &grammar::Word::text) != 2 ||
        sum.operands[0].span.end - sum.operands[0].span.begin != 4) {
        return std::nullopt;
    }
    constexpr double largest_part = 9999; // Four characters can also spell 1e99.
    const auto part = [&](int k) { return static_cast<int>(std::min(sum.operands[k].number, largest_part)); };
    const std::chrono::year_month_day date = std::chrono::year(part(0)) / part(1) / part(2);
    return date.ok() ? std::optional(std::chrono::sys_days(date).time_since_epoch().count()) : std::nullopt;
}

} // namespace

// NOLINTBEGIN(misc-no-recursion): bounded by `max_expansion_depth`

int Expressions::side_of_comparison(const Expression& side) {
    if (const std::optional<long> day = day_of(side)) {
        at(side.span).fail("this is a subtraction, and not a date",
                           fmt::format("dates are days since 1970-01-01, so write {}", *day));
    }
    const int value = evaluate(side);
    if (arrays[value].uses_parameters) {
        at(side.span).fail("a condition cannot depend on parameters, for the objective would jump where it changes",
                           "write the continuous form with max, min, relu or abs: 'u if u > 0 else 0' is relu(u), and "
                           "a change of slope at t is c * relu(x - t)");
    }
    if (arrays[value].shape.rank > 0) {
        at(side.span).fail(fmt::format("a condition compares scalars, and this is {}", arrays.describe(value)),
                           "go through the entries, as in [x[j] if x[j] > 0 else 0 for j in 1..d]");
    }
    return value;
}

int Expressions::comparison_of(const Expression& chain) {
    int all = at(chain.span).constant(1);
    const int never = arrays.constant(0);
    int left = side_of_comparison(chain.operands[0]);
    for (std::size_t k = 1; k < chain.operands.size() && all != never; ++k) {
        const int right = side_of_comparison(chain.operands[k]);
        const std::string& relation = chain.operators[k - 1].text;
        for (const auto& [label, code] :
             {std::pair(left, &chain.operands[k]), std::pair(right, &chain.operands[k - 1])}) {
            if (arrays.is_label(label) && code->kind == Expression::Kind::Number &&
                (relation == "==" || relation == "!=") &&
                (code->number < 1 || code->number > static_cast<double>(arrays.classes_of(label)))) {
                at(code->span)
                    .fail("no class has this number: classes count from 1 in the order of their levels, whatever those "
                          "are called",
                          "give the level's place in that order, or read a column of numbers without ': class'");
            }
        }
        const bool is_turned = relation == ">" || relation == "<=";
        int link = at(chain.span)
                       .map(relation == "==" || relation == "!=" ? "==" : "<",
                            {is_turned ? right : left, is_turned ? left : right});
        if (relation == "<=" || relation == ">=" || relation == "!=") {
            link = arrays.add({arrays.constant(1), link}, {1, -1});
        }
        all = arrays.choice(all, link, never);
        left = right;
    }
    return all;
}

/// `and` and `or` look at their later parts only in the rows that the earlier ones leave open.
int Expressions::condition_of(const Expression& condition) {
    if (condition.kind == Expression::Kind::Comparison) {
        return comparison_of(condition);
    }
    if (condition.kind == Expression::Kind::Not) {
        const int opposite = condition_of(condition.operands[0]);
        return at(condition.span).add({arrays.constant(1), opposite}, {1, -1});
    }
    if (condition.kind != Expression::Kind::And && condition.kind != Expression::Kind::Or) {
        at(condition.span).fail("a condition must be a comparison, such as j != 2");
    }
    const bool needs_all = condition.kind == Expression::Kind::And;
    const int settled = at(condition.span).constant(needs_all ? 0 : 1);
    int result = condition_of(condition.operands[0]);
    for (std::size_t k = 1; k < condition.operands.size() && result != settled; ++k) {
        const int next = condition_of(condition.operands[k]);
        result = at(condition.span).choice(result, needs_all ? next : settled, needs_all ? settled : next);
    }
    return result;
}

int Expressions::evaluate_conditional(const Expression& conditional) {
    const int condition = condition_of(conditional.operands[1]);
    if (arrays[condition].kind == Node::Kind::Constant) {
        const bool holds = arrays[condition].numbers[0] != 0;
        check_names(conditional.operands[holds ? 2 : 0]);
        return evaluate(conditional.operands[holds ? 0 : 2]);
    }
    const int taken = evaluate(conditional.operands[0]);
    const int otherwise = evaluate(conditional.operands[2]);
    return at(conditional.span).choice(condition, taken, otherwise);
}

void Expressions::generate(const Expression& generator, std::size_t clause, int condition,
                           std::vector<Element>& elements) {
    if (clause == generator.operands.size()) {
        elements.push_back({evaluate(generator.operands[0]), condition});
        return;
    }
    const Expression& loop = generator.operands[clause];
    ++depth_;
    if (loop.kind == Expression::Kind::For) {
        constexpr std::string_view remedy =
            "let the range be constant, and add a condition, as in: for j in 1..K if j <= y";
        const Index first = whole_number(loop.operands[0].operands[0], "the start of a range", remedy);
        const Index last = whole_number(loop.operands[0].operands[1], "the end of a range", remedy);
        spend(loop.span, std::max<Index>(0, last - first + 1));
        for (Index value = first; value <= last; ++value) {
            frame_.locals.push_back({loop.word.text, at(loop.span).constant(static_cast<double>(value))});
            generate(generator, clause + 1, condition, elements);
            frame_.locals.pop_back();
        }
    } else if (const int own = condition_of(loop.operands[0]); arrays[own].kind != Node::Kind::Constant) {
        generate(generator, clause + 1,
                 condition == none ? own : at(loop.span).choice(condition, own, arrays.constant(0)), elements);
    } else if (arrays[own].numbers[0] != 0) {
        generate(generator, clause + 1, condition, elements);
    }
    --depth_;
}

int Expressions::evaluate_generator(const Expression& generator) {
    std::vector<Element> elements;
    generate(generator, 1, none, elements);
    std::vector<int> values;
    for (const auto& [value, condition] : elements) {
        if (condition != none) {
            at(generator.span)
                .fail("this vector would have another length in each row, for its condition reads data",
                      "put it straight inside sum, max, min, logsumexp or a norm, or keep every entry: [a if condition "
                      "else 0 for ...]");
        }
        values.push_back(value);
    }
    return at(generator.span).stack(values);
}

/// In each row, the first element that is there.
int Expressions::any_of_elements(const std::vector<Element>& elements) {
    if (const auto always = std::ranges::find(elements, none, &Element::condition); always != elements.end()) {
        return always->value;
    }
    std::vector<int> conditions;
    std::ranges::transform(elements, std::back_inserter(conditions), &Element::condition);
    const int has_some = arrays.map("nonempty", {arrays.add(conditions, std::vector(conditions.size(), 1.0))});
    int first = elements.back().value;
    for (auto element = elements.rbegin() + 1; element != elements.rend(); ++element) {
        first = arrays.choice(element->condition, element->value, first);
    }
    return arrays.choice(has_some, first, first);
}

/// An element that a row lacks is replaced by one that changes nothing: 0 in a sum or a norm, and another element in a
/// maximum.
int Expressions::reduce_generator(const Expression& call, const Primitive& primitive) {
    std::vector<Element> elements;
    generate(call.operands[0], 1, none, elements);
    at(call.span);
    if (elements.empty() && primitive.name == "sum") {
        return arrays.constant(0);
    }
    int filler = none;
    if (std::ranges::count(elements, none, &Element::condition) < std::ssize(elements)) {
        const bool is_exponent = primitive.name == "logsumexp";
        filler =
            primitive.use == Primitive::Use::Either || is_exponent ? any_of_elements(elements) : arrays.constant(0);
        filler = is_exponent ? arrays.add({filler, arrays.constant(negligible_exponent)}, {1, -1}) : filler;
    }
    std::vector<int> values;
    values.reserve(elements.size());
    for (const auto& [value, condition] : elements) {
        values.push_back(condition == none ? value : arrays.choice(condition, value, filler));
    }
    const int vector = at(call.operands[0].span).stack(values);
    return at(call.span).reduce(primitive.name, {vector});
}

// NOLINTEND(misc-no-recursion)

} // namespace dcmc::compiler
