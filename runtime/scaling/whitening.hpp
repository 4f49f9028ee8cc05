// A Newton matrix has the square of the condition number of its map X. So a nearly collinear X = Q R, factored by
// pivoted QR, is replaced by the orthonormal Q, and its coefficients beta by R beta. A column that the others determine
// becomes 0, and keeps the coefficient 0.

#pragma once

#include "runtime/scaling/coordinates.hpp"

namespace dcmc::runtime {

/// Changes the maps, and the coordinates to match. It acts only where each coefficient is a coordinate that nothing
/// else uses, for a penalty on single parameters would become dense. True if it acted.
bool whiten_collinear_maps(std::span<ScaledTerm> terms, Coordinates& coordinates);

} // namespace dcmc::runtime
