// Smaller programs, whose answers are good starts for a large one: on fewer rows, or in fewer parameters.

#pragma once

#include "runtime/circuit/program.hpp"

#include <cstdint>
#include <span>

namespace dcmc::runtime {

enum class Weighting {
    /// The rows are a part of the loss.
    Unchanged,
    /// The rows stand in for all of it.
    SumToOne,
};

/// The program on these rows of its data.
Program select_observations(const Program& program, std::span<const Index> rows, Weighting weighting);

/// The program on `rows` rows of its data: one at random from each of as many equal stretches, so that sorted data
/// are covered evenly.
Program sample_observations(const Program& program, Index rows, std::uint64_t seed);

/// The program in the parameters `kept`, in their order, with all others held at 0. It leaves out
/// the summands that become constant.
Program restrict_parameters(const Program& program, std::span<const int> kept);

} // namespace dcmc::runtime
