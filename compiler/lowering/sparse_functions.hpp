// A function of sparse columns is sparse too, if it has one value in all the rows where they store nothing. That value
// is its shift: log(1 + x) has the pattern of x and the shift log(1 + shift). Dense columns may take part where they
// make no difference outside the pattern, as in y * x.

#pragma once

#include "runtime/circuit/program.hpp"

#include <optional>

namespace dcmc::compiler {

/// The circuit's values, where its Column gates read these columns in turn. Nothing unless they are finite and sparse.
std::optional<runtime::SparseColumn>
sparse_function_of(runtime::Circuit circuit, std::span<const runtime::DataColumn* const> columns, runtime::Index rows);

} // namespace dcmc::compiler
