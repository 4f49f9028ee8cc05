// A descent for starts that were placed on the data: Levenberg-Marquardt with variable projection (Golub and Pereyra
// 1973). With A the amplitudes and N the other coordinates, a step from the Gauss-Newton matrix H and gradient g is
//
//     d_N = -(S + mu D)^-1 (g_N - H_NA H_AA^-1 g_A),    S = H_NN - H_NA H_AA^-1 H_AN,
//     d_A = -H_AA^-1 (g_A + H_AN d_N),
//
// so amplitudes are solved for without damping. After a step that disappoints they are solved for again, which follows
// a curved valley. D is the largest diagonal of S so far, so the steps hardly depend on the coordinates' units. Kinks
// are all but sharp, a loss with straight arms is reweighted, constraints are penalties, and bounds hold throughout.

#pragma once

#include "runtime/mm/workspace.hpp"
#include "runtime/newton/dense_hessian.hpp"
#include "runtime/placement/bounded_loss.hpp"
#include "runtime/search/placed_settings.hpp"

#include <Eigen/Cholesky>
#include <map>

namespace dcmc::runtime {

/// One thread's means of descending.
class SeparableDescent {
public:
    /// It refers to all of these, which must outlive it.
    SeparableDescent(Workspace& workspace, const Anatomy& anatomy, const std::optional<BoundedLoss>& bounded);

    /// Lowers the temperature until softening hardly changes the loss at this point. Outliers can inflate a kink's
    /// unit.
    void sharpen_for(const Vector& point);

    /// Moves the start to the one of these points from which a step promises most. For least squares, the amplitudes'
    /// part of that promise is exact. False if the objective has a value at none.
    bool choose(Start& start, std::span<const Vector> points, int widenings);

    /// It leaves the start's value to the caller. True if it has come to rest at a finite value, within its steps.
    bool descend(Start& start, const SeparableEffort& effort);

    /// A random step with the covariance H^-1 times the objective's size. It is 0 where H is.
    Vector scatter(Start& start);

    /// The least share of the objective that is lost when one unit's amplitudes vanish, and all else makes up for it.
    /// It is 0 if a unit has none.
    double least_significance(Start& start);

    /// The objective near a point, with its kinks softened and its constraints as penalties.
    struct Local {
        Vector point;
        int widenings = 0;
        double value = infinity;
        Eigen::LLT<Matrix> factor{Matrix()}; // Without a matrix, Eigen leaves a member unset, which a move reads.
        /// -H_AA^-1 g_A, and what that promises to gain.
        Vector solved;
        double solved_gain = 0;
        /// H_AA^-1 H_AN, S, and the gradient in N once A is solved for.
        Matrix response;
        Matrix reduced;
        Vector slope;
    };

private:
    Evaluator& evaluator(int widenings);
    Local expand(Vector point, int widenings, Start& start);
    Local attempt(const Local& from, Vector point, double promised, Start& start);
    [[nodiscard]] bool may_go_on(const Local& local) const;
    bool solve_amplitudes(const Matrix& hessian, const Vector& gradient, double value, Local& local) const;
    void hold_at_bounds(const Vector& point, Vector& gradient, Matrix& hessian) const;
    [[nodiscard]] Vector damping_scales(const Local& local) const;
    [[nodiscard]] Vector moved(const Local& local, const Vector& step, double solved_share) const;

    Workspace& workspace_;
    const Anatomy& anatomy_;
    const std::optional<BoundedLoss>& bounded_;
    Pass pass_;
    /// The coordinates that move only amplitudes, and the others.
    std::vector<Index> solved_;
    std::vector<Index> damped_;
    Matrix scratch_;
    DenseHessian hessian_;
    std::map<int, Evaluator> widened_;
    /// What `choose` has found, for the descent that follows it.
    Local chosen_;
};

} // namespace dcmc::runtime
