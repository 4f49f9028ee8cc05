// What the smooth atoms of one argument share. Each stands under its formula, in a form that neither overflows nor
// cancels.

#pragma once

#include "runtime/atoms/atom.hpp"
#include "runtime/support/lanes.hpp"

#include <algorithm>
#include <cmath>

namespace dcmc::runtime {

/// Stores `formula(u, lane)` for every lane.
template <typename Formula> void store_jets(const AtomBlock& block, Formula formula) {
    const double* u = block.arguments[0];
    double* value = block.value;
    double* slope = block.slope[0];
    double* curvature = block.curvature[0];
    each_lane(block.lanes, [=](Index i) {
        const Jet jet = formula(u[i], i);
        value[i] = jet.value;
        slope[i] = jet.slope;
        curvature[i] = jet.curvature;
    });
}

/// exp(-|u|), which cannot overflow.
inline void decay(const AtomBlock& block, double* result) {
    const double* u = block.arguments[0];
    each_lane(block.lanes, [=](Index i) { result[i] = -std::abs(u[i]); });
    exp_lanes(result, block.lanes);
}

/// The range of a positive function, whose ends may have underflowed to 0.
inline Interval positive_range(double low, double high) {
    return {std::max(low, barely_positive), std::max(high, barely_positive)};
}

/// Convex to the left of 0 and concave to the right.
inline Behaviour s_shaped(Interval u) {
    const Curvature right = u.nonnegative() ? Curvature::Concave : Curvature::General;
    return {u.nonpositive() ? Curvature::Convex : right, Monotonicity::Increasing};
}

/// Convex, with its minimum at 0.
inline Behaviour bowl(Interval u) {
    const Monotonicity left = u.nonpositive() ? Monotonicity::Decreasing : Monotonicity::None;
    return {Curvature::Convex, u.nonnegative() ? Monotonicity::Increasing : left};
}

/// The one object of an atom's class.
template <typename Kind> const Atom& instance() {
    static const Kind atom;
    return atom;
}

} // namespace dcmc::runtime
