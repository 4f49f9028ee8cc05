// The ties of a network's loss, and which of them need a choice. As in certificate/coverage.hpp, a kink that the
// majorant keeps with the weight a and multipliers p, and linearises with the weight b along the piece e, is covered if
// a p_e >= b: other multipliers then give the same gradient for any other piece.

#pragma once

#include "runtime/network/network.hpp"

namespace dcmc::runtime {

/// A kink of the loss whose tangent the majorant takes: its gate, and those of its two bounds in the majorant.
struct LinearisedKink {
    int gate = none;
    int upper = none;
    int lower = none;
};

std::vector<LinearisedKink> linearised_kinks(const Circuit& source, const Majorant& majorant);

/// For each tie, what its multipliers leave uncovered, times the kink's unit. `exact` stands at the anchor, without
/// smoothing, and `majorant` at the subproblem's minimiser. `units` has one for each gate of the loss.
std::vector<double> uncovered_ties(LayeredSum<double>& exact, LayeredSum<double>& majorant,
                                   const std::vector<LinearisedKink>& kinks, const Vector& units);

} // namespace dcmc::runtime
