#include "runtime/certificate/snapping.hpp"

#include "runtime/certificate/settings.hpp"
#include "runtime/circuit/landmarks.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace dcmc::runtime {

Vector snapped(const Problem& problem, Vector theta, double width) {
    return onto_landmarks(problem.program->parameters, width * problem.coordinates.parameter_units, std::move(theta));
}

Vector without_vanishing(const Problem& problem, Vector theta, double share, double step_length) {
    for (Index j = 0; j < theta.size(); ++j) {
        const Interval bounds = problem.program->parameters[j].bounds;
        const double reach =
            std::max(problem.origin ? share * std::abs(problem.origin->parameters[j]) : 0,
                     snap_settings.vanishing_width * step_length * problem.coordinates.parameter_units[j]);
        theta[j] = std::abs(theta[j]) <= reach && bounds.low <= 0 && bounds.high >= 0 ? 0 : theta[j];
    }
    return theta;
}

Vector snap(Workspace& workspace, Start& start, double tolerance) {
    const Problem& problem = workspace.problem;
    Vector theta = problem.to_parameters(start.point);
    // The objective itself caps the rise, in case its unit is far too large.
    const double ceiling =
        start.value +
        snap_settings.share_of_tolerance *
            std::min(workspace.absolute_tolerance(tolerance, start.value),
                     std::max(tolerance * std::abs(problem.reported(start.value)) / problem.objective_unit,
                              problem.origin ? problem.origin->rounding : 0));
    const auto moves_to = [&](Vector candidate, bool is_forced) {
        if (candidate == theta) {
            return true;
        }
        const Vector point = start.point + problem.coordinates.to_internal * (candidate - theta);
        const Evaluation at = workspace.exact(point);
        const bool is_kept = is_forced || (at.value <= ceiling + workspace.absolute_tolerance(0, start.value) &&
                                           at.violation <= snap_settings.violation_over_target * feasibility_target);
        if (is_kept) {
            theta = std::move(candidate);
            start.point = point;
            start.value = at.value;
        }
        return is_kept;
    };
    if (!moves_to(snapped(problem, theta, std::sqrt(snap_settings.share_of_tolerance * tolerance)), false)) {
        std::ignore = std::ranges::any_of(snap_settings.narrower_widths, [&](double width) {
            return moves_to(snapped(problem, theta, width), width == 0);
        });
    }
    std::ignore = std::ranges::any_of(snap_settings.vanishing_shares, [&](double share) {
        return moves_to(without_vanishing(problem, theta, share), false);
    });
    return theta;
}

} // namespace dcmc::runtime
