#include "runtime/network/network_units.hpp"

#include "runtime/frame/frame.hpp"
#include "runtime/mm/tolerances.hpp"
#include "runtime/network/settings.hpp"
#include "runtime/search/reduction.hpp"

#include <cmath>

namespace dcmc::runtime {

Index measured_rows(const Network& network) {
    const NetworkTestSettings& settings = network_test_settings;
    const auto rows = static_cast<Index>(settings.measured_gates) / std::ssize(network.loss.plan.circuit);
    return std::min(std::max(settings.least_measured_rows, rows), network.loss.rows());
}

/// A sample's size is scaled by the share that it has of the objective, if that makes it smaller.
NetworkUnits units_at(const Network& network, const Vector& point, double value) {
    const Problem& problem = network.problem;
    const Program& program = *problem.program;
    const Index rows = measured_rows(network);
    std::optional<Program> sample;
    std::optional<Problem> sampled;
    if (rows < program.observations()) {
        sampled = scale(sample.emplace(sample_observations(program, rows, 0)), Maps::Plain);
    }
    const Problem frame = frame_at(sampled ? *sampled : problem, problem.to_parameters(point), {.softens_loss = false});
    const Origin& origin = frame.frame_origin();
    const double share = std::abs(problem.reported(value) / origin.objective);
    const double unit = frame.objective_unit / problem.objective_unit * (sample && share < 1 ? share : 1);
    const double root = std::sqrt(test_proximal_weight(frame, 0) * unit);
    return {.size = origin.size * unit,
            .rounding = origin.rounding * unit,
            .scale = scale_of(frame, 0) * unit,
            .weight = root * root,
            .root = root * pruned_product(frame.coordinates.to_internal, problem.coordinates.to_parameters),
            .inverse_root = pruned_product(problem.coordinates.to_internal, frame.coordinates.to_parameters) / root,
            .of_gates = frame.terms[&network.loss - problem.terms.data()].units.row(0).transpose(),
            .can_be_judged = std::isfinite(origin.objective) && !origin.hides_rows && !origin.has_huge_factor};
}

} // namespace dcmc::runtime
