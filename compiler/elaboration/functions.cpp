// The scope of names, and calls.
// NOLINTBEGIN(misc-no-recursion): bounded by `max_expansion_depth`

#include "compiler/elaboration/expressions.hpp"
#include "compiler/elaboration/prelude.hpp"
#include "compiler/lowering/primitives.hpp"
#include "grammar/spelling.hpp"
#include "grammar/text.hpp"

#include <algorithm>
#include <fmt/format.h>
#include <iterator>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace dcmc::compiler {
namespace {

/// The built-in functions that rearrange arrays, with their parameters.
const std::map<std::string, std::vector<std::string>>& array_functions() {
    static const std::map<std::string, std::vector<std::string>> all{
        {"diff", {"v"}}, {"margin", {"scores", "y"}}, {"mean", {"u"}}, {"transpose", {"A"}}};
    return all;
}

} // namespace

Expressions::Expressions(Model& model, const grammar::Syntax& syntax)
    : arrays(model), model_(&model), syntax_(&syntax) {
    for (const grammar::Statement& definition : prelude()) {
        prelude_[definition.items[0].name.text] = function_of(definition, true);
    }
}

Expressions::Function Expressions::function_of(const grammar::Statement& definition, bool is_builtin) {
    Function function{&definition, is_builtin, static_cast<int>(globals_.size())};
    for (const grammar::Declaration& parameter : std::span(definition.items).subspan(1)) {
        if (!parameter.value && !function.defaults.empty() && function.defaults.back() != none) {
            at(parameter.name.span).fail("a parameter without a default cannot follow one with a default");
        }
        function.defaults.push_back(parameter.value ? evaluate(*parameter.value) : none);
    }
    return function;
}

void Expressions::add_symbol(const Word& name, int node, Function function) {
    const Symbol symbol{static_cast<int>(globals_.size()), name.span, node, std::move(function)};
    if (const auto [place, is_new] = globals_.emplace(name.text, symbol); !is_new) {
        at(name.span).fail(
            fmt::format("'{}' is already declared, on line {}", name.text, model_->source.line_of(place->second.span)));
    }
}

void Expressions::declare(const Word& name, int node) {
    add_symbol(name, node, {});
}

void Expressions::declare_function(const grammar::Statement& definition) {
    Function function = function_of(definition, false);
    Frame outer = std::exchange(frame_, {&function});
    for (const grammar::Declaration& parameter : std::span(definition.items).subspan(1)) {
        if (std::ranges::count(frame_.locals, parameter.name.text, &NamedNode::name) > 0) {
            at(parameter.name.span).fail(fmt::format("there are two parameters named '{}'", parameter.name.text));
        }
        frame_.locals.push_back({parameter.name.text, 0});
    }
    check_names(*definition.items[0].value);
    frame_ = std::move(outer);
    add_symbol(definition.items[0].name, none, std::move(function));
}

/// Finds unknown names in a function that may never be called.
void Expressions::check_names(const Expression& expression) {
    const std::string& name = expression.word.text;
    if ((expression.kind == Expression::Kind::Name || expression.kind == Expression::Kind::Call) &&
        find_value(name) == none && find_global(name) == nullptr && !is_builtin_function(name) && name != "inf") {
        fail_unknown(expression.word);
    }
    const std::size_t outer = frame_.locals.size();
    for (const Expression& clause : expression.operands) {
        if (clause.kind == Expression::Kind::For) {
            frame_.locals.push_back({clause.word.text, 0});
        }
    }
    for (const Expression& operand : expression.operands) {
        check_names(operand);
    }
    frame_.locals.resize(outer);
}

const Expressions::Symbol* Expressions::find_global(const std::string& name) const {
    const auto found = globals_.find(name);
    const bool visible =
        found != globals_.end() && (frame_.function == nullptr || found->second.order < frame_.function->visible);
    return visible ? &found->second : nullptr;
}

int Expressions::find_value(const std::string& name) const {
    const auto local =
        std::find_if(frame_.locals.rbegin(), frame_.locals.rend(), [&](const auto& one) { return one.name == name; });
    if (local != frame_.locals.rend()) {
        return local->node;
    }
    const Symbol* symbol = find_global(name);
    return symbol == nullptr ? none : symbol->node;
}

bool Expressions::is_builtin_function(const std::string& name) const {
    return prelude_.contains(name) || find_primitive(name) != nullptr || array_functions().contains(name);
}

void Expressions::fail_unknown(const Word& name) {
    at(name.span);
    if (frame_.function != nullptr && frame_.function->definition->items[0].name.text == name.text) {
        arrays.fail(fmt::format("'{}' calls itself, and a function cannot be recursive", name.text));
    }
    for (const grammar::Statement& statement : *syntax_) {
        const bool is_function = statement.kind == grammar::Statement::Kind::Def;
        for (const grammar::Declaration& item :
             std::span(statement.items).first(is_function ? 1 : statement.items.size())) {
            if (item.name.text == name.text) {
                arrays.fail(fmt::format("'{}' is used before its declaration on line {}", name.text,
                                        model_->source.line_of(item.name.span)),
                            "names are declared before they are used");
            }
        }
    }
    std::vector<std::string> known{"inf"};
    const auto add_keys = [&](const auto& map) {
        std::ranges::transform(map, std::back_inserter(known), [](const auto& entry) { return entry.first; });
    };
    std::ranges::transform(frame_.locals, std::back_inserter(known), &NamedNode::name);
    add_keys(globals_);
    std::ranges::transform(primitives(), std::back_inserter(known), &Primitive::name);
    add_keys(prelude_);
    add_keys(array_functions());
    arrays.fail(fmt::format("unknown name '{}'", grammar::printable(name.text)), grammar::suggestion(name.text, known));
}

int Expressions::evaluate_name(const Word& name) {
    if (const int node = find_value(name.text); node != none) {
        return node;
    }
    if (find_global(name.text) != nullptr || is_builtin_function(name.text)) {
        at(name.span).fail(fmt::format("'{0}' is a function: call it, as in {0}(...)", name.text));
    }
    if (name.text != "inf") {
        fail_unknown(name);
    }
    return at(name.span).constant(runtime::infinity);
}

int Expressions::call(const Expression& call) {
    const std::string& name = call.word.text;
    if (find_value(name) != none) {
        at(call.word.span).fail(fmt::format("'{}' is not a function", name), "write [ ] to index, or * to multiply");
    }
    if (const Symbol* symbol = find_global(name)) {
        return call_function(call, symbol->function);
    }
    if (prelude_.contains(name)) {
        return call_function(call, prelude_.at(name));
    }
    if (const Primitive* primitive = find_primitive(name)) {
        return call_primitive(call, *primitive);
    }
    if (!array_functions().contains(name)) {
        fail_unknown(call.word);
    }
    const std::vector<int> arguments = bind(call, array_functions().at(name), {});
    at(call.span);
    if (name == "diff" || name == "transpose") {
        return name == "diff" ? arrays.diff(arguments[0]) : arrays.transpose(arguments[0]);
    }
    return name == "mean" ? arrays.mean(arguments[0]) : arrays.margin(arguments[0], arguments[1]);
}

/// The value of each named parameter. `values` brings the defaults.
std::vector<int> Expressions::bind(const Expression& call, const std::vector<std::string>& names,
                                   std::vector<int> values) {
    const auto usage = [&] { return fmt::format("it is called as {}({})", call.word.text, fmt::join(names, ", ")); };
    values.resize(names.size(), none);
    std::vector<bool> given(names.size());
    bool after_keyword = false;
    for (std::size_t k = 0; k < call.operands.size(); ++k) {
        const Expression& argument = call.operands[k];
        const bool is_keyword = argument.kind == Expression::Kind::Keyword;
        const std::size_t place = is_keyword ? std::ranges::find(names, argument.word.text) - names.begin() : k;
        at(argument.span);
        if (after_keyword && !is_keyword) {
            arrays.fail("an argument without a name cannot follow one with a name", usage());
        }
        if (place >= names.size()) {
            arrays.fail(is_keyword ? fmt::format("{} has no parameter '{}'", call.word.text, argument.word.text)
                                   : fmt::format("{} has too many arguments", call.word.text),
                        usage());
        }
        if (given[place]) {
            arrays.fail(fmt::format("'{}' is given twice", names[place]), usage());
        }
        given[place] = true;
        after_keyword = is_keyword;
        values[place] = evaluate(is_keyword ? argument.operands[0] : argument);
    }
    if (const auto missing = std::ranges::find(values, none); missing != values.end()) {
        at(call.span).fail(fmt::format("{} needs its argument '{}'", call.word.text, names[missing - values.begin()]),
                           usage());
    }
    return values;
}

int Expressions::call_function(const Expression& call, const Function& function) {
    std::vector<std::string> names;
    for (const grammar::Declaration& parameter : std::span(function.definition->items).subspan(1)) {
        names.push_back(parameter.name.text);
    }
    const std::vector<int> arguments = bind(call, names, function.defaults);
    if (const auto known = calls_.find({&function, arguments}); known != calls_.end()) {
        return known->second;
    }
    Frame frame{&function, {}, function.is_builtin ? std::optional(at(call.span).span) : std::nullopt};
    for (std::size_t k = 0; k < names.size(); ++k) {
        frame.locals.push_back({names[k], arguments[k]});
        for (const auto& [of, parameter, condition, is_met] : prelude_requirements()) {
            const Node& value = arrays[arguments[k]];
            if (!function.is_builtin || of != call.word.text || parameter != names[k] ||
                value.kind != Node::Kind::Constant) {
                continue;
            }
            if (const auto bad = std::ranges::find_if_not(value.numbers, is_met); bad != value.numbers.end()) {
                arrays.fail(fmt::format("{} needs {}, and here it is {}", of, condition, *bad));
            }
        }
    }
    std::swap(frame, frame_);
    int result = none;
    try {
        result = evaluate(*function.definition->items[0].value);
    } catch (Fault& fault) {
        if (!function.is_builtin && frame.function == nullptr) {
            fault.cause +=
                fmt::format(" (in the call of {} on line {})", call.word.text, model_->source.line_of(call.span));
        }
        frame_ = std::move(frame);
        throw;
    }
    frame_ = std::move(frame);
    return calls_[{&function, arguments}] = result;
}

int Expressions::call_primitive(const Expression& call, const Primitive& primitive) {
    std::vector<std::string> names = primitive.parameters;
    const bool on_several = primitive.use == Primitive::Use::Either && call.operands.size() > 1;
    if (on_several) {
        names.assign(call.operands.size(), "u");
    }
    if (primitive.name == "sum" && call.operands.size() == 1 && call.operands[0].kind == Expression::Kind::Generator) {
        std::vector<int> values;
        generate(call.operands[0], 1, values);
        at(call.span);
        return values.empty() ? arrays.constant(0) : arrays.reduce("sum", arrays.stack(values));
    }
    const std::vector<int> arguments = bind(call, names, {});
    const bool elementwise = on_several || primitive.use == Primitive::Use::Elementwise;
    return elementwise ? at(call.span).map(primitive.name, arguments)
                       : at(call.span).reduce(primitive.name, arguments[0]);
}

} // namespace dcmc::compiler

// NOLINTEND(misc-no-recursion)
