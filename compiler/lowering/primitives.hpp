// The table of the language's built-in functions. Each builds its gates from the runtime's atoms, as abs(u) = max(u,
// -u), in the form that shows the most curvature. Functions that the language can express itself are in
// elaboration/prelude.cpp.

#pragma once

#include "compiler/lowering/circuit_builder.hpp"

#include <functional>

namespace dcmc::compiler {

/// A function of the language that is written in terms of the runtime's atoms.
struct Primitive {
    enum class Use {
        /// On each entry. A scalar argument broadcasts.
        Elementwise,
        /// On all entries of its argument.
        Reduction,
        /// A reduction of one argument, and elementwise on several.
        Either,
    };

    std::string name;
    Use use = Use::Elementwise;
    std::vector<std::string> parameters;
    /// The gate for one entry, from one gate of each argument; or the gate for all entries, which come
    /// before any further argument.
    std::function<int(CircuitBuilder& builder, const std::vector<int>& gates)> build;
    /// Whether the prelude alone may call it. Its name is then free for models.
    bool is_internal = false;
    /// Whether it is a reduction that adds up its values on the single entries.
    bool is_additive = false;
    /// Whether it has a value for all arguments, and does not overflow.
    bool is_total = true;
};

/// The functions, among them each of `runtime::atoms::functions`, and the operators, such as "*" and "<=".
const std::vector<Primitive>& primitives();

/// Null if there is none of this name.
const Primitive* find_primitive(std::string_view name);

} // namespace dcmc::compiler
