#include "runtime/search/scattered_starts.hpp"

#include "runtime/search/settings.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

/// Uniform between two bounds, and reflected at one. On a bound of 0, a product of parameters would have no slope.
double drawn_inside(Interval bounds, double near_home, Random& random) {
    if (std::isfinite(bounds.high - bounds.low)) {
        return std::lerp(bounds.low, bounds.high, random.uniform());
    }
    return 2 * std::clamp(near_home, bounds.low, bounds.high) - near_home;
}

} // namespace

std::vector<Start> scattered_starts(Field& field, const Vector& home) {
    const MultistartSettings& settings = multistart_settings;
    const Problem& problem = field.problem;
    if (field.count() == 1 || problem.program->observations() > 0 || !problem.has_constraints ||
        problem.size() > settings.most_scattered_parameters) {
        return {};
    }
    const Start origin{.point = home};
    std::vector<Start> starts = field.copies_of({&origin, 1}, 1);
    for (int s = 0; s < std::ssize(starts); ++s) {
        Start& start = starts[s];
        const double distance = settings.distances[s % settings.distances.size()];
        const Vector step = Vector::NullaryExpr(home.size(), [&] { return distance * start.random.normal(); });
        Vector theta = problem.to_parameters(home + step.cwiseProduct(problem.spread));
        for (Index j = 0; j < theta.size(); ++j) {
            theta[j] = drawn_inside(problem.program->parameters[j].bounds, theta[j], start.random);
        }
        start.index = s;
        start.point = problem.to_internal(theta);
    }
    return starts;
}

} // namespace dcmc::runtime
