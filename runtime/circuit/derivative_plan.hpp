// What is needed to differentiate a circuit twice, worked out once. With t(g) the gradient of gate g in the forms, the
// Hessian that the solver uses is
//
//     sum over the atoms f with `has_curvature` of  adjoint(f) * T^T f'' T,    T = the t of f's arguments.
//
// For a majorant that is all of its atoms, and the sum is its Hessian. For a source circuit it is the outermost ones,
// and the sum is the Gauss-Newton matrix.

#pragma once

#include "runtime/circuit/majorant.hpp"

namespace dcmc::runtime {

/// A circuit with the plan for differentiating it.
struct DerivativePlan {
    Circuit circuit;
    /// For each gate, the source gate whose unit it shares.
    std::vector<int> origin;
    /// For each form, its gate.
    std::vector<int> form_gate;
    /// The gates whose curvature enters the Newton matrix.
    std::vector<bool> has_curvature;
    /// For each nonsmooth gate, the first of its multipliers: it has one for each argument.
    std::vector<int> first_multiplier;
    int multipliers = 0;
    int frozen_columns = 0;
    /// For each gate, its auxiliary variable. Most have none: their `gate` is `none`.
    std::vector<Lift> lifts;
};

/// The circuit itself, with its Gauss-Newton curvature. It has no multipliers.
DerivativePlan source_plan(const Circuit& circuit);

/// The circuit as the model states it, for values and slopes only. No atom is continued along its tangent, as it is
/// for the solver's trial points.
DerivativePlan first_order_plan(Circuit circuit);

/// A majorant, with all of its curvature.
DerivativePlan majorant_plan(const Majorant& majorant);

/// For each gate that has curvature or feeds one that has, the forms that it depends on, in order. In a deep network
/// these are far more than its gates, so only a dense Hessian asks for them.
std::vector<std::vector<int>> supports_of(const DerivativePlan& plan);

} // namespace dcmc::runtime
