// Which programs the solver for linear forms takes. It reads their structure and their size, and nothing else.

#pragma once

#include "runtime/circuit/program.hpp"
#include "runtime/options.hpp"

namespace dcmc::runtime::linear {

/// Whether the solver can take the program, and is likely to do better than the general one.
bool is_preferred(const Program& program, const Options& options);

/// Whether there are kinks beyond the separable ones, and all are maxima of affine pieces.
bool suits_interior_method(const Program& program);

/// Whether the interior method can take over from Newton steps: the program is convex, and has maxima of affine pieces,
/// if only softened or separable ones.
bool allows_interior_method(const Program& program);

/// Whether the general solver, which needs dense columns and a dense factor, could take over.
bool affords_general_solver(const Program& program);

/// An estimate of the bytes that the solver holds at once.
double memory_for(const Program& program);

/// The program with every column of the data in full.
Program with_dense_columns(Program program);

bool has_sparse_columns(const Program& program);

} // namespace dcmc::runtime::linear
