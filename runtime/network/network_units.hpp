// The sizes of a frame (see frame/frame.hpp) at a network's point, in the network's internal units.

#pragma once

#include "runtime/network/network.hpp"

namespace dcmc::runtime {

struct NetworkUnits {
    /// The objective's size, and what rounding the parameters can change.
    double size = 0;
    double rounding = 0;
    /// What residuals are relative to. Near rounding it exceeds the size.
    double scale = 0;
    /// The proximal weight c, P, and its inverse.
    double weight = 0;
    SparseMatrix root;
    SparseMatrix inverse_root;
    /// Of the arguments of each gate of the loss.
    Vector of_gates;
    bool can_be_judged = true;
};

/// On how many rows they are measured.
Index measured_rows(const Network& network);

/// `value` is the objective at the point.
NetworkUnits units_at(const Network& network, const Vector& point, double value);

} // namespace dcmc::runtime
