// Programs for tests that look inside the runtime.

#pragma once

#include "runtime/circuit/program.hpp"
#include "runtime/support/linear_algebra.hpp"
#include "tests/support.hpp"

namespace dcmc::tests {

using runtime::Index;
using runtime::Matrix;
using runtime::Vector;

runtime::Program program_of(const std::string& model, const Table& table = {});

Vector normal_vector(Random& random, Index size);

struct RandomShape {
    Index rows = 0;
    Index features = 0;
    Index pieces = 0;
};

/// The features x, in unlike units and off centre, and the columns u and v.
Table random_table(Random& random, const RandomShape& shape);

/// Declares that table's columns, the parameters A and a, and the pieces t = A @ x + a.
std::string random_declarations(const RandomShape& shape);

/// A random expression in those pieces and columns.
std::string random_row_expression(Random& random, const RandomShape& shape, int depth);

/// The declarations with a random loss, and mostly a random penalty. `constrained` adds some convex constraints.
std::string random_model(Random& random, const RandomShape& shape, bool constrained);

} // namespace dcmc::tests
