// How far a circuit is from a polynomial in its forms.

#pragma once

#include "runtime/circuit/circuit.hpp"

namespace dcmc::runtime {

/// The degree of the output as a polynomial on each of some polyhedra, or infinity.
double piecewise_degree(const Circuit& circuit);

/// Whether the output is proved convex, or is affine.
bool is_convex(const Circuit& circuit);

/// Whether it is one convex polynomial of degree 2 at most.
bool is_convex_quadratic(const Circuit& circuit);

/// The gate max(u, 0) of which this one is a known multiple, or `none`.
int relu_behind(const Circuit& circuit, int id);

/// Whether the output has no kink, as far as each relu in it goes into a power that is level at 0.
bool is_differentiable(const Circuit& circuit);

} // namespace dcmc::runtime
