// Gates of the shape constant + sum of coefficient * parameter, from which bounds and kinks are read.

#pragma once

#include "compiler/lowering/batches.hpp"

namespace dcmc::compiler {

/// constant + form
struct Affine {
    double constant = 0;
    runtime::Form form;

    /// The zero of a form in one parameter. Adding 0 turns -0 into 0.
    [[nodiscard]] double root() const { return -constant / form[0].coefficient + 0.0; }
};

/// An empty form if the gate is not affine, or reads data.
Affine affine_of(const CircuitBuilder& builder, int id);

/// Calls `visit` with what a gate of the batch is in each row, unless it is constant or not affine. Throws a `Misfit`
/// if a row has fewer parameters than the gate, because two are the same or a coefficient is 0.
void each_affine_row(const Batch& batch, int id, const std::function<void(Index row, const Affine&)>& visit);

} // namespace dcmc::compiler
