// Smaller programs whose answers are good starts for a large one.

#pragma once

#include "runtime/circuit/program.hpp"

#include <cstdint>

namespace dcmc::runtime {

/// The rows of the data, or 0.
Index data_rows(const Program& program);

/// The program on these rows of its data, with the weights that they have.
Program select_rows(const Program& program, const std::vector<Index>& rows);

/// The program on `rows` rows of its data: one at random from each of as many equal stretches.
Program sample_rows(const Program& program, Index rows, std::uint64_t seed);

/// The program in the parameters `kept`, in their order, with all others held at 0. It leaves out
/// the summands that become constant.
Program restrict_parameters(const Program& program, std::span<const int> kept);

} // namespace dcmc::runtime
