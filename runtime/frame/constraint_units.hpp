// A constraint has no unit of its own. It takes one from its coordinates: how far it moves when they move by their
// units. Coordinates that only constraints use take theirs from those in turn.
//
// Within a form the lower median over the coordinates decides. A unit that is too small makes the constraint stiffer
// than it need be, which the metric absorbs. One that is too large would hide all of its coordinates but one.

#pragma once

#include "runtime/frame/sensitivity.hpp"

namespace dcmc::runtime {

/// A constraint at the point: in each row, or for its average.
struct ConstraintState {
    Vector excess;
    Vector terms;
    /// 0 while it is not known.
    Vector unit;
};

ConstraintState measure_constraint(TermAtPoint& at);

/// Sets the units that are not known yet, as far as the coordinates' allow: 0 among those means unknown. It then gives
/// the sensitivity its output, and a share that fades with the distance from the constraint's edge.
void settle_constraint(Sensitivity& sensitivity, const Vector& coordinate_units, ConstraintState& state);

/// The most that a step of 1 in one coordinate moves it, for these coefficients.
Vector reach_of_constraint(TermAtPoint& at, const SparseMatrix& coefficients, const Vector& excess);

} // namespace dcmc::runtime
