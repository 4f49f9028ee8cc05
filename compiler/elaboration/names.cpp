// The scope of names. A name is looked up among the locals, innermost first, then among the model's earlier
// declarations, then among the built-in functions. So a model may shadow a built-in, and no function can call itself.
// NOLINTBEGIN(misc-no-recursion): bounded by `max_nesting` and `max_expansion_depth`

#include "compiler/elaboration/effort.hpp"
#include "compiler/elaboration/expressions.hpp"
#include "compiler/elaboration/prelude.hpp"
#include "compiler/lowering/primitives.hpp"
#include "grammar/spelling.hpp"
#include "grammar/text.hpp"
#include "runtime/support/interval.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <iterator>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace dcmc::compiler {

Expressions::Expressions(Model& model, const grammar::Syntax& syntax, Effort& effort)
    : arrays(model, effort), model_(&model), syntax_(&syntax), effort_(&effort) {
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
    ++effort_->steps;
    const std::string& name = expression.word.text;
    if ((expression.kind == Expression::Kind::Name || expression.kind == Expression::Kind::Call) &&
        find_value(name) == none && find_global(name) == nullptr && !is_builtin_function(name) &&
        !named_constants().contains(name)) {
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

const Primitive* Expressions::visible_primitive(const std::string& name) const {
    const Primitive* primitive = find_primitive(name);
    const bool in_prelude = frame_.function != nullptr && frame_.function->is_builtin;
    return primitive != nullptr && (in_prelude || !primitive->is_internal) ? primitive : nullptr;
}

bool Expressions::is_builtin_function(const std::string& name) const {
    return prelude_.contains(name) || visible_primitive(name) != nullptr || array_functions().contains(name);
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
    std::vector<std::string> known = builtin_functions();
    const auto add_keys = [&](const auto& map) {
        std::ranges::transform(map, std::back_inserter(known), [](const auto& entry) { return entry.first; });
    };
    std::ranges::transform(frame_.locals, std::back_inserter(known), &NamedNode::name);
    add_keys(globals_);
    add_keys(named_constants());
    effort_->steps += std::ssize(known) * std::ssize(grammar::printable(name.text)); // For the edit distances.
    arrays.fail(fmt::format("unknown name '{}'", grammar::printable(name.text)), grammar::suggestion(name.text, known));
}

int Expressions::evaluate_name(const Word& name) {
    if (const int node = find_value(name.text); node != none) {
        return node;
    }
    if (find_global(name.text) != nullptr || is_builtin_function(name.text)) {
        at(name.span).fail(fmt::format("'{0}' is a function: call it, as in {0}(...)", name.text));
    }
    if (!named_constants().contains(name.text)) {
        fail_unknown(name);
    }
    return at(name.span).constant(named_constants().at(name.text));
}

} // namespace dcmc::compiler

// NOLINTEND(misc-no-recursion)
