#pragma once

#include "compiler/graph/dataset.hpp"
#include "compiler/graph/model.hpp"

namespace dcmc::compiler {

/// The graph with shapes and curvature, what the convex model keeps and what it linearises, the
/// feasible set and the proximal maps.
std::string explain(const Model& model, const Dataset& data);

/// The same graph, for Graphviz.
std::string explain_as_dot(const Model& model, const Dataset& data);

} // namespace dcmc::compiler
