// The majorant of a circuit: a convex function that lies above it and touches it at an anchor. Each gate gets a convex
// upper bound U and a concave lower bound L, as far as they are needed:
//
//     gate                 U                               L
//     affine               itself                          itself
//     c * u                c+ U(u) + c- L(u)               c+ L(u) + c- U(u)
//     convex phi(u)        phi_up(U(u)) + phi_down(L(u))   its tangent, by the rule for c * u
//     concave phi(u)       its tangent                     phi(L(u)), or phi(U(u)) if it decreases
//     u * v, other maps    first-order expansion           first-order expansion
//
// phi_up and phi_down are the rising and the falling half of phi. The tangent of a max is one of its pieces. Only the
// last row is no true bound: it leaves a second-order remainder. All that depends on the anchor is read from frozen
// columns, so one majorant serves every anchor.

#pragma once

#include "runtime/circuit/circuit.hpp"

namespace dcmc::runtime {

/// A number that is read off the source circuit at the anchor, and then held fixed in each row.
struct Frozen {
    enum class Source {
        Value,
        /// The derivative of an atom in one argument. At a kink, this is the choice of piece.
        Slope,
        /// value - sum_k slope_k * argument_k.
        Intercept,
        /// The second derivative of an atom of one argument.
        Curvature,
        /// 1 where a norm is 0, and otherwise 0.
        Apex,
        /// Set by the paper's methods: see `Lift`.
        Lift,
    };

    Source source = Source::Value;
    int gate = none;
    int argument = 0;
    /// The number is clipped to this, to split it by sign.
    Interval part;
};

/// The paper's auxiliary variable r for the majorant's gate phi(u), with r eliminated:
///     min over r >= u of phi(r) + weight (r - centre)^2 / 2      (r <= u where phi decreases).
/// `edge` is the unconstrained minimiser, so r = max(u, edge). The three are frozen columns.
struct Lift {
    int gate = none;
    bool increasing = true;
    int centre = none;
    int edge = none;
    int weight = none;
};

/// The upper bound U of a circuit's output, as another circuit.
struct Majorant {
    /// Its columns are those of the source, followed by the frozen ones.
    Circuit circuit;
    std::vector<Frozen> frozen;
    std::vector<Lift> lifts;
    /// For each of its gates, the source gate that it bounds.
    std::vector<int> origin;
    /// For each source gate, the gates of its bounds U and L, or `none` where one is not needed.
    std::vector<int> upper;
    std::vector<int> lower;
    bool has_remainder = false;
};

enum class MajorantKind {
    Plain,
    /// The outermost convex functions of nonaffine arguments get the paper's auxiliary variables.
    Lifted,
    /// Only kinks are kept, and every curved part is expanded to first order. It is positively homogeneous around
    /// the anchor, so as a constraint it leaves out no direction along which the true set goes on.
    Linearised,
};

/// `columns` counts the source's columns.
Majorant majorize(const Circuit& source, int columns, MajorantKind kind = MajorantKind::Plain);

/// The atoms that give the output positive curvature and lie inside no other such atom. Their curvature alone
/// makes the Gauss-Newton matrix.
std::vector<bool> outermost_curvature(const Circuit& circuit);

} // namespace dcmc::runtime
