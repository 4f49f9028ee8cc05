// The built-in functions that are not primitives, and the values that their arguments may take.

#pragma once

#include "grammar/syntax.hpp"

#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace dcmc::compiler {

/// The built-in functions that are written in the language itself.
const grammar::Syntax& prelude();

/// The built-in functions that rearrange arrays, with their parameters. `Arrays` implements them.
const std::map<std::string, std::vector<std::string>>& array_functions();

/// A model may declare these names for something else.
const std::map<std::string, double>& named_constants();

/// The names of all functions that a model can call without defining them, in order.
std::vector<std::string> builtin_functions();

/// What a built-in function needs of a constant argument.
struct Requirement {
    std::string_view function;
    std::string_view parameter;
    std::string_view condition;
    bool (*holds)(double value);
};

std::span<const Requirement> prelude_requirements();

} // namespace dcmc::compiler
