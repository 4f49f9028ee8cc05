#pragma once

#include "grammar/syntax.hpp"

#include <span>
#include <string_view>

namespace dcmc::compiler {

/// The built-in functions that are written in the language itself.
const grammar::Syntax& prelude();

/// What a built-in function needs of a constant argument.
struct Requirement {
    std::string_view function;
    std::string_view parameter;
    std::string_view condition;
    bool (*holds)(double value);
};

std::span<const Requirement> prelude_requirements();

} // namespace dcmc::compiler
