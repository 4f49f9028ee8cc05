// The variables that a model reads from its data, as its text declares them. Only `features` is a vector. There is at
// most one response, one column of weights, and one features block that does not name its columns.

#pragma once

#include "compiler/data/encoding.hpp"
#include "grammar/syntax.hpp"

#include <vector>

namespace dcmc::data {

/// A variable that the model declares, before it has columns.
struct Declared {
    VariableEncoding variable;
    const grammar::Declaration* declaration = nullptr;
};

/// Checks the model's `features`, `response`, `data` and `weights` statements.
std::vector<Declared> declared_variables(const grammar::Source& source, const grammar::Syntax& syntax);

} // namespace dcmc::data
