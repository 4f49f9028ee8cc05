// The test of one choice of tied pieces: whether the point minimises the surrogate M as it stands. It has two stages.
//
//     nearby     f(x) - min M(y) + (c / 2) |y - x|^2 is within the tolerance. Duality bounds it from above (see
//                subproblem.hpp), so an unfinished solve cannot pass.
//     further    A small slope is not a small gap, so c falls until the slopes cancel without it (cancellation.hpp).
//                That is the proof of `optimal`. On a nonconvex model it only looks for a descent.

#pragma once

#include "runtime/certificate/settings.hpp"
#include "runtime/certificate/verdict.hpp"
#include "runtime/mm/subproblem.hpp"

namespace dcmc::runtime {

/// Each call notes its finding, its residual and any lower point in the verdict.
class ChoiceTest {
public:
    /// It works on a copy of the subproblem, with the multipliers that the surrogate has.
    ChoiceTest(Workspace& workspace, Start& start, const Subproblem& subproblem, Verdict& verdict);

    /// Two proofs that need no Newton matrix and no choice: the objective is at the least that its ranges allow, or is
    /// convex and has multipliers whose Lagrangian is level.
    bool passes_at_once();

    bool passes_nearby();
    /// In a frame, after `passes_nearby`.
    bool passes_further();

    [[nodiscard]] double tolerance() const { return tolerance_; }
    Subproblem& subproblem() { return subproblem_; }

private:
    bool is_at_floor();
    bool is_proven_by_multipliers();

    /// Solves the subproblem until the surrogate's fall is shown to be within what is allowed, or is found to be large.
    double bound_fall(double allowed, bool proven);
    /// Whether the iterate shows that the surrogate does fall. If so, it is followed.
    bool finds_fall(int round, double most_fall, double allowed);
    /// The surrogate falls along the step. With a remainder, the objective may only do so nearby.
    void follow_descent(const Vector& step, double violation);

    /// The surrogate has the full curvature of a kink's pieces, and the objective may have far less along the kink.
    bool descends_along_curve();

    [[nodiscard]] bool is_convex() const { return workspace_.problem.program->is_convex(); }
    /// Where Newton steps are cheap, the first choice is tested to a finer share.
    [[nodiscard]] double cancellation_share(bool at_finest) const;
    void note_residual(double residual);

    static constexpr const TestSettings& settings = test_settings;

    Workspace& workspace_;
    Start& start_;
    Subproblem subproblem_;
    Verdict& verdict_;
    double first_sigma_;
    double scale_;
    double tolerance_;
};

} // namespace dcmc::runtime
