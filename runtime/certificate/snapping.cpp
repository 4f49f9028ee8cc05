#include "runtime/certificate/snapping.hpp"

#include "runtime/certificate/settings.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace dcmc::runtime {
namespace {

/// Gives each group of neighbours within reach of each other the value of one of them.
void fuse(const std::vector<Parameter>& parameters, const Vector& reach, Vector& theta) {
    std::vector<Index> leader(parameters.size());
    std::iota(leader.begin(), leader.end(), 0);
    const auto find = [&](Index j) {
        while (leader[j] != j) {
            j = leader[j] = leader[leader[j]];
        }
        return j;
    };
    for (Index j = 0; j < theta.size(); ++j) {
        for (const int other : parameters[j].fused_with) {
            if (std::abs(theta[j] - theta[other]) <= std::min(reach[j], reach[other])) {
                leader[find(j)] = find(other);
            }
        }
    }
    for (Index j = 0; j < theta.size(); ++j) {
        theta[j] = theta[find(j)];
    }
}

/// Each parameter goes to the nearest kink or bound within `width` of its units, and then inside its bounds.
Vector snapped(const Problem& problem, Vector theta, double width) {
    const std::vector<Parameter>& parameters = problem.program->parameters;
    const Vector reach = width * problem.coordinates.parameter_units;
    fuse(parameters, reach, theta);
    for (Index j = 0; j < theta.size(); ++j) {
        const Parameter& parameter = parameters[j];
        const double value = theta[j];
        double nearest = reach[j];
        const auto attract = [&](double target) {
            if (std::abs(value - target) <= nearest) {
                nearest = std::abs(value - target);
                theta[j] = target;
            }
        };
        std::ranges::for_each(parameter.kinks, attract);
        attract(parameter.bounds.low);
        attract(parameter.bounds.high);
        theta[j] = std::min(std::max(theta[j], parameter.bounds.low), parameter.bounds.high) + 0.0; // No -0.
    }
    return theta;
}

} // namespace

Vector snap(Workspace& workspace, Start& start, double tolerance) {
    const Problem& problem = workspace.problem;
    Vector theta = problem.to_parameters(start.point);
    const double ceiling = start.value + snap_settings.share_of_tolerance * absolute_tolerance(tolerance, start.value);
    std::vector widths{std::sqrt(snap_settings.share_of_tolerance * tolerance)};
    widths.insert(widths.end(), snap_settings.narrower_widths.begin(), snap_settings.narrower_widths.end());
    for (const double width : widths) {
        Vector candidate = snapped(problem, theta, width);
        if (candidate == theta) {
            return candidate;
        }
        const Vector point = start.point + problem.to_internal(candidate - theta);
        const Evaluation at = workspace.exact(point);
        if (width == 0 ||
            (at.value <= ceiling && at.violation <= snap_settings.violation_over_target * feasibility_target)) {
            start.point = point;
            start.value = at.value;
            return candidate;
        }
    }
    return theta;
}

} // namespace dcmc::runtime
