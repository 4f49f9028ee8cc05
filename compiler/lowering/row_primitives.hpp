// The primitives that read data alone, and are computed row by row: comparisons, and the checks of an index and of a
// generator. Each has the form of `Primitive::build`.

#pragma once

#include "compiler/lowering/circuit_builder.hpp"

namespace dcmc::compiler {

/// f(a, b), for gates that depend on no parameter.
int in_each_row(CircuitBuilder& builder, int a, int b, double (*f)(double, double));

/// 1 or 0.
int is_less(CircuitBuilder& builder, const std::vector<int>& sides);
int is_equal(CircuitBuilder& builder, const std::vector<int>& sides);

/// An index less 1, for an axis of the given size.
int place_of_index(CircuitBuilder& builder, const std::vector<int>& index_and_size);

/// 1, if its argument is positive in every row.
int require_values(CircuitBuilder& builder, const std::vector<int>& count);

} // namespace dcmc::compiler
