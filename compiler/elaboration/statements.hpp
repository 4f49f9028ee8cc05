// Elaboration: from a syntax tree to a `Model`, statement by statement. It resolves names, checks shapes, and checks
// what psi, the loss, the regularizer and the constraints may use. Domains and curvature are found later, in
// lowering.

#pragma once

#include "compiler/elaboration/effort.hpp"
#include "compiler/graph/model.hpp"
#include "grammar/syntax.hpp"

#include <map>
#include <span>
#include <string>

namespace dcmc::compiler {

/// The text of each constant's value, by name.
using Overrides = std::map<std::string, std::string>;

/// `inputs` has an entry for each declared variable. Throws an `Error` at the first fault.
Model elaborate(const grammar::Source& source, const grammar::Syntax& syntax, std::span<const InputLayout> inputs,
                const Overrides& overrides);

/// The same, and adds its work to `effort`, even if it throws.
Model elaborate(const grammar::Source& source, const grammar::Syntax& syntax, std::span<const InputLayout> inputs,
                const Overrides& overrides, Effort& effort);

/// The value of a constant expression that uses no declared name.
Node evaluate_constant(const grammar::Source& source);

} // namespace dcmc::compiler
