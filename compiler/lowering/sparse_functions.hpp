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

/// The values of a circuit with one Column gate on each of the columns, stored as that column is. It is empty if some
/// are not finite, or cannot be stored so.
std::vector<runtime::DataColumn> function_of_each(const runtime::Circuit& circuit,
                                                  std::span<const runtime::DataColumn* const> columns,
                                                  runtime::Index rows);

} // namespace dcmc::compiler
