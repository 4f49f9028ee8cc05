#include "runtime/network/network.hpp"

#include "runtime/network/settings.hpp"
#include "runtime/placement/home.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

bool is_resolved_in_single(const ScaledTerm& loss) {
    const NetworkSettings& settings = network_settings;
    for (std::size_t c = 0; c < loss.moments.size(); ++c) {
        const Interval range = range_of(*loss.source->columns[c]);
        const double largest = std::max(-range.low, range.high);
        const double size = loss.moments[c].deviation > 0 ? loss.moments[c].deviation : (largest > 0 ? largest : 1);
        if (largest > settings.most_single_range * size || std::max(size, 1 / size) > settings.most_single_size) {
            return false;
        }
    }
    return true;
}

Problem without_loss(const Problem& problem) {
    Problem rest{.program = problem.program, .spread = problem.spread, .objective_unit = problem.objective_unit};
    std::ranges::copy_if(problem.terms, std::back_inserter(rest.terms),
                         [](const ScaledTerm& term) { return !term.source->is_observed(); });
    return rest;
}

} // namespace

Network::Network(const Problem& plain)
    : problem(plain), loss(*loss_of(plain)), plan(layered_plan(loss)), penalties(without_loss(plain)),
      suits_single_precision(is_resolved_in_single(loss)) {}

template <typename Number>
double NetworkObjective<Number>::evaluate(const Vector& point, const Pass& pass, Vector* gradient,
                                          std::span<const Index> blocks) {
    double value = penalties.evaluate(point, pass, gradient).value;
    const double share =
        blocks.empty() ? 1
                       : static_cast<double>(std::ssize(blocks) * max_lanes) / static_cast<double>(loss.rows().rows());
    if (gradient != nullptr && !blocks.empty()) {
        *gradient *= share;
    }
    loss.move_to(point, pass);
    value += loss.evaluate(gradient, blocks) / share;
    if (gradient != nullptr && !blocks.empty()) {
        *gradient /= share;
    }
    return std::isfinite(value) && (gradient == nullptr || std::isfinite(gradient->sum())) ? value : infinity;
}

template struct NetworkObjective<float>;
template struct NetworkObjective<double>;

} // namespace dcmc::runtime
