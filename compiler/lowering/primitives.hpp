#pragma once

#include "compiler/lowering/circuit_builder.hpp"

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
    /// The gate for one entry, from one gate of each argument; or the gate for all entries.
    int (*build)(CircuitBuilder& builder, const std::vector<int>& gates) = nullptr;
};

/// The functions, and the operators "*", "/" and "^".
const std::vector<Primitive>& primitives();

/// Null if there is none of this name.
const Primitive* find_primitive(std::string_view name);

} // namespace dcmc::compiler
