// Bounds the residual of certificate/choice_test.hpp without a dense matrix: how far the majorant M, with the proximal
// term of a frame, falls below the objective. For any multipliers S <= M. With that term |P d|^2 / 2, and the Hessian Q
// of any ridge, S is strongly convex. So at any iterate, with the gradient g,
//
//     min (M + |P d|^2 / 2)  >=  S + |P d|^2 / 2 - g^T (P^T P + Q)^-1 g / 2.
//
// Stiff kinks bring S near to M, and keep conjugate gradients from making g small. So sigma grows until the multipliers
// are good enough, and then falls until the bound holds.

#pragma once

#include "runtime/certificate/verdict.hpp"
#include "runtime/network/network_ties.hpp"
#include "runtime/network/network_units.hpp"
#include "runtime/network/newton_cg.hpp"

namespace dcmc::runtime {

class FallBound {
public:
    /// At the start's point. It refers to its arguments, and begins with any multipliers that the majorant has.
    FallBound(const Network& network, NetworkObjective<double>& exact, NetworkObjective<double>& majorant,
              const Options& options, const Deadline& deadline, Start& start, double tolerance);

    /// Values are compared whole, so the objective's own rounding must be small.
    [[nodiscard]] bool can_judge() const;

    /// With the pieces that are active at the anchor. A choice that needs no proof passes if no fall is found, and is
    /// not counted as checked.
    bool passes(const Vector& anchor, bool needs_proof);

    /// After a choice has passed.
    std::int64_t count_open_ties(const std::vector<LinearisedKink>& kinks);

    Verdict verdict;

private:
    /// Of S, at the iterate.
    [[nodiscard]] double fall() const { return value_ - newton_.value(); }
    [[nodiscard]] double error_of(const Vector& gradient) const;

    /// It returns the bound. Where that is far off, it takes only so many steps that serve the proof alone.
    double minimise(int proof_steps);
    /// Whether the majorant itself falls by half of the tolerance, and the objective follows.
    bool finds_fall();

    const Network& network_;
    NetworkObjective<double>& exact_;
    NetworkObjective<double>& majorant_;
    Start& start_;
    double value_;
    NetworkUnits units_;
    SparseMatrix error_root_;
    double first_sigma_;
    NewtonCg newton_;
};

} // namespace dcmc::runtime
