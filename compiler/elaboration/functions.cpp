// Calls. A function's body is expanded in place, once for each distinct list of arguments.
// NOLINTBEGIN(misc-no-recursion): bounded by `max_expansion_depth`

#include "compiler/elaboration/expressions.hpp"
#include "compiler/elaboration/prelude.hpp"
#include "compiler/lowering/primitives.hpp"

#include <algorithm>
#include <fmt/format.h>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace dcmc::compiler {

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
    if (const Primitive* primitive = visible_primitive(name)) {
        return call_primitive(call, *primitive);
    }
    if (!array_functions().contains(name)) {
        fail_unknown(call.word);
    }
    return call_array_function(call);
}

int Expressions::call_array_function(const Expression& call) {
    const std::string& name = call.word.text;
    std::vector<std::string> names = array_functions().at(name);
    if (name == "concat") {
        names.resize(std::max<std::size_t>(call.operands.size(), 1), names[0]);
    }
    const std::vector<int> arguments =
        bind(call, names, name == "diff" ? std::vector{none, at(call.span).constant(1)} : std::vector<int>());
    at(call.span);
    if (name == "diff") {
        return arrays.diff(arguments[0], whole_number_of(arguments[1], call.span, "the order of diff"));
    }
    if (name == "concat" || name == "cumsum") {
        return name == "concat" ? arrays.concat(arguments) : arrays.cumsum(arguments[0]);
    }
    if (name == "margin") {
        return arrays.margin(arguments[0], arguments[1]);
    }
    return name == "mean" ? arrays.mean(arguments[0]) : arrays.transpose(arguments[0]);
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

/// Only a constant argument can be checked here.
void Expressions::check_requirements(std::string_view function, std::string_view parameter, int argument) const {
    const Node& value = arrays[argument];
    for (const Requirement& requirement : prelude_requirements()) {
        if (requirement.function != function || requirement.parameter != parameter ||
            value.kind != Node::Kind::Constant) {
            continue;
        }
        if (const auto bad = std::ranges::find_if_not(value.numbers, requirement.holds); bad != value.numbers.end()) {
            arrays.fail(fmt::format("{} needs {}, and here it is {}", function, requirement.condition, *bad));
        }
    }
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
        if (function.is_builtin) {
            check_requirements(call.word.text, names[k], arguments[k]);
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
    if (primitive.use != Primitive::Use::Elementwise && names.size() == 1 && call.operands.size() == 1 &&
        call.operands[0].kind == Expression::Kind::Generator) {
        return reduce_generator(call, primitive);
    }
    const std::vector<int> arguments = bind(call, names, {});
    const bool elementwise = on_several || primitive.use == Primitive::Use::Elementwise;
    return elementwise ? at(call.span).map(primitive.name, arguments) : at(call.span).reduce(primitive.name, arguments);
}

} // namespace dcmc::compiler

// NOLINTEND(misc-no-recursion)
