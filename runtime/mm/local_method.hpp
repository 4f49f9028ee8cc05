// Majorization-minimization: at a feasible point, minimise the surrogate plus a proximal term, move there, and repeat.
// The surrogate lies above the objective and touches it, so no step rises. The methods differ in the tangents that
// they choose at ties, and in how closely they solve for a step.

#pragma once

#include "runtime/mm/subproblem.hpp"

namespace dcmc::runtime {

class LocalMethod {
public:
    LocalMethod() = default;
    LocalMethod(const LocalMethod&) = delete;
    LocalMethod& operator=(const LocalMethod&) = delete;
    virtual ~LocalMethod() = default;

    /// Takes MM steps until one can win no more than this share of the objective, or the start stops.
    virtual void descend(double tolerance) = 0;

    /// After the last descent: gains digits in the parameters that the objective is too coarse to ask for.
    virtual void polish() {}

    /// The subproblem of the workspace's plain surrogate, with multipliers that suit the start's point.
    virtual Subproblem& subproblem() = 0;

    /// Whether it looks beyond kinks that are near, but not tied, before it ends.
    [[nodiscard]] virtual bool crosses_near_ties() const { return false; }

    /// Whether it ends at a point from which only another choice of tied pieces descends.
    [[nodiscard]] virtual bool keeps_its_pieces() const { return false; }
};

} // namespace dcmc::runtime
