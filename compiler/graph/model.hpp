// A checked model, with its names resolved and its functions expanded:
//
//     minimise  sum_i w_i loss(theta; row i) + regularizer(theta)   subject to each excess <= 0, or == 0.
//
// Each part is a node of one graph.

#pragma once

#include "compiler/graph/graph.hpp"

#include <array>
#include <map>

namespace dcmc::compiler {

/// Where a declared variable lies among the encoded columns.
struct InputLayout {
    std::string name;
    Index first = 0;
    Index count = 1;
    /// For a `class` variable.
    Index classes = 0;
    /// Without data: the sizes are stand-ins, which messages give by name.
    bool is_stand_in = false;

    bool operator==(const InputLayout&) const = default;
};

struct ParameterBlock {
    std::string name;
    Span span;
    Shape shape;
    Index offset = 0;
    /// Empty, or a value for each entry.
    std::vector<double> start;
    /// For each axis, the variable whose columns or classes it runs over, or nothing.
    std::array<std::string, Shape::most_axes> axes;
};

/// excess <= 0, or excess == 0.
struct Constraint {
    int excess = none;
    bool is_equality = false;
    Span span;
};

struct NamedNode {
    std::string name;
    int node = none;
};

struct Model {
    grammar::Source source;
    Graph graph{};
    std::vector<ParameterBlock> parameters;
    Index parameter_count = 0;
    /// Those declared with `const`.
    std::vector<NamedNode> constants;
    /// Variables, parameters, `let`s, psi, loss and regularizer.
    std::vector<NamedNode> names;
    /// Stand-in sizes, with their names.
    std::map<Index, std::string> symbolic_sizes;
    int psi = none;
    int loss = none;
    int regularizer = none;
    /// The share of the weight, that with the highest loss, which is left out.
    double trimmed_share = 0;
    std::vector<Constraint> constraints;
    /// What is reported besides the parameters.
    std::vector<NamedNode> outputs;
    std::vector<std::string> warnings;

    /// "a scalar", "a vector of 3" or "a 2 x d matrix".
    [[nodiscard]] std::string describe(const Shape& shape) const;
    [[nodiscard]] std::string describe_size(Index size) const;

    /// The text at a span, and its line.
    [[nodiscard]] std::string label_of(Span span) const;
};

/// A program holds some hundreds of bytes for each parameter, so this keeps a mistyped size from filling the memory.
inline constexpr Index max_parameters = 4'000'000;

} // namespace dcmc::compiler
