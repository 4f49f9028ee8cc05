#include "runtime/circuit/landmarks.hpp"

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

} // namespace

Vector onto_landmarks(const std::vector<Parameter>& parameters, const Vector& reach, Vector theta) {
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

std::optional<Vector> inner_point_of(const Program& program) {
    if (program.parameters.empty() || !program.parameters[0].inner) {
        return std::nullopt;
    }
    return Vector::NullaryExpr(std::ssize(program.parameters),
                               [&](Index j) { return program.parameters[j].inner.value_or(0); });
}

} // namespace dcmc::runtime
