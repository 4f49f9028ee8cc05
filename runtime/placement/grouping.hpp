// Which sites move together, as a peak's centre and width or a centre's coordinates do.

#pragma once

#include "runtime/placement/anatomy.hpp"
#include "runtime/placement/gate_inputs.hpp"

namespace dcmc::runtime {

/// The units of an anatomy whose sites and residuals are known.
std::vector<Unit> group_sites(const Anatomy& anatomy, const std::vector<GateInputs>& inputs,
                              const InputSet& amplitudes);

} // namespace dcmc::runtime
