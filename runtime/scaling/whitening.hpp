#pragma once

#include "runtime/scaling/problem.hpp"

namespace dcmc::runtime {

/// Replaces each nearly collinear design X by the orthonormal X R^-1, from a pivoted QR
/// factorisation, and changes the coordinates to match. The Newton matrix would square X's condition
/// number. It acts only where each coefficient is a coordinate that nothing else uses.
void whiten_collinear_designs(Problem& problem);

} // namespace dcmc::runtime
