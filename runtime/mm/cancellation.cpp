#include "runtime/mm/cancellation.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

/// The entries whose allowances could take up all that is left in the others. A step that keeps their gradient as it
/// is may be lost in their rounding, and one that keeps them still is not.
std::vector<Index> roomy_coordinates(const JudgedGradient& judged) {
    const Eigen::ArrayXd sizes = judged.gradient.array().abs();
    const double left = (sizes > judged.allowance.array()).select(sizes, 0.0).maxCoeff();
    std::vector<Index> roomy;
    for (Index j = 0; j < sizes.size(); ++j) {
        if (judged.allowance[j] - sizes[j] > left) {
            roomy.push_back(j);
        }
    }
    return roomy;
}

} // namespace

Cancellation seek_cancellation(Subproblem& subproblem, const CancellationGoal& goal) {
    using Outcome = Cancellation::Outcome;
    const CancellationSettings& settings = cancellation_settings;
    const Vector centre = subproblem.centre;
    Cancellation result;
    for (int step = 0;; ++step) {
        JudgedGradient judged = subproblem.judge_gradient(goal.share);
        judged.allowance.array() += settings.least_slope;
        result.value = judged.total.value;
        if (!std::isfinite(result.value) || !judged.allowance.allFinite()) {
            break;
        }
        if (result.value < goal.least_value || judged.cancels()) {
            result.outcome = result.value < goal.least_value ? Outcome::Fell : Outcome::Cancelled;
            break;
        }
        if (step == goal.most_steps || subproblem.deadline().has_passed()) {
            break;
        }
        subproblem.centre = subproblem.iterate;
        subproblem.c = std::max(subproblem.c / settings.relaxation, settings.least_weight);
        subproblem.tilt = (judged.gradient.array().abs() <= judged.allowance.array()).select(judged.gradient, 0.0);
        const bool holds = step >= settings.free_steps && step % 2 == 0;
        const bool moved = subproblem.take_newton_step(holds ? roomy_coordinates(judged) : std::vector<Index>());
        if (!moved && !holds && subproblem.c == settings.least_weight) {
            break;
        }
    }
    subproblem.centre = centre;
    subproblem.tilt.resize(0);
    return result;
}

} // namespace dcmc::runtime
