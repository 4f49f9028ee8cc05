// Coordinates z in which the kinks of a penalty lie where whole blocks of z are 0. A block is a parameter with a kink
// at 0, the parameters of one norm, or the difference of two fused parameters.
//
// Fused parameters form trees, and z_j = phi_j - ratio_j phi_parent is a multiple of theta_j - theta_parent. Where the
// kinks form a circle, the one that the point is furthest from is left out.

#pragma once

#include "runtime/scaling/problem.hpp"

namespace dcmc::runtime {

class Support {
public:
    Support(const Problem& problem, const Vector& point);

    /// Each coordinate is in one at most.
    [[nodiscard]] const std::vector<std::vector<Index>>& blocks() const { return blocks_; }

    /// z from phi, and phi from z.
    [[nodiscard]] Vector from_internal(const Vector& point) const;
    [[nodiscard]] Vector to_internal(Vector z) const;

    /// Turns derivatives in phi into those in z.
    void pull_back(Vector& gradient, Matrix& hessian) const;

private:
    struct Link {
        Index child = none;
        Index parent = none;
        double ratio = 1;
    };

    /// A parent's link comes before those of its children.
    std::vector<Link> links_;
    std::vector<std::vector<Index>> blocks_;
};

} // namespace dcmc::runtime
