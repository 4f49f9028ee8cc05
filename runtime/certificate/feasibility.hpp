// Finds a point that the referee calls feasible, or proves that there is none. It projects in one frame after another,
// each measured where the last one ended.
//
// The proof is Farkas's. At a minimiser of the squared violations, the violations are multipliers p >= 0 whose sum
// p.g(theta) of the convex constraints has slopes that cancel. That sum is then nowhere lower. If it is positive by
// more than the constraints may be violated, no point meets them all.

#pragma once

#include "runtime/mm/framed.hpp"

namespace dcmc::runtime {

struct Feasibility {
    enum class Finding { Feasible, Infeasible, NotFound };

    Finding finding = Finding::NotFound;
    /// Inside the bounds. Unless it is feasible, it is where the search ended.
    Vector parameters;
    /// The labels of the constraints in the proof.
    std::vector<std::string> conflicts;
    Iterations iterations;
};

/// From any point.
Feasibility find_feasible(const Context& context, Vector theta);

/// From the end of a descent, whose small violations are removed by the change that the objective minds least.
Feasibility restore_feasibility(const Context& context, Vector theta);

} // namespace dcmc::runtime
