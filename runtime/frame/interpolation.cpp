#include "runtime/frame/interpolation.hpp"

#include "runtime/atoms/kink.hpp"
#include "runtime/frame/metric.hpp"

#include <algorithm>
#include <cmath>

namespace dcmc::runtime {
namespace {

/// With so faint an output, every piece is within reach, and the sensitivities are the largest slopes.
constexpr double faint_share = 1e-30;
/// Below this, a residual that balances the penalty would be lost in rounding.
constexpr double least_slope = 1e-10;

bool is_piecewise_affine(const Circuit& circuit) {
    return std::ranges::all_of(circuit, [](const Gate& gate) {
        return gate.op != Op::Atom || !gate.varies() || (gate.kink() != nullptr && gate.kink()->is_polyhedral());
    });
}

} // namespace

bool may_interpolate(const Program& program) {
    return program.observations() > 0 && program.observations() < std::ssize(program.parameters) &&
           program.is_convex() && std::ranges::all_of(program.terms, [](const Term& term) {
               return !term.is_observed() || (!term.is_constraint() && is_piecewise_affine(term.circuit));
           });
}

double needed_slope(const Program& program, std::span<Sensitivity> terms, double objective_size) {
    if (!may_interpolate(program)) {
        return 1;
    }
    const Index rows = program.observations();
    const Index size = std::ssize(program.parameters);
    Vector loss = Vector::Zero(size);
    Vector penalties = Vector::Zero(size);
    for (Sensitivity& sensitivity : terms) {
        const Term& term = *sensitivity.term().source;
        const Eigen::Map<const Vector> weights(term.weights->data(), term.rows);
        if (term.is_constraint()) {
            continue;
        }
        if (term.is_observed()) {
            sensitivity.output.setConstant(faint_share / objective_size);
            sensitivity.share = weights;
        } else {
            sensitivity.output = weights / objective_size;
        }
        add_metric_diagonal(sensitivity, term.is_observed() ? loss : penalties);
    }
    std::vector<double> ratios;
    for (Index j = 0; j < loss.size(); ++j) {
        if (loss[j] > 0) {
            ratios.push_back(faint_share * std::sqrt(penalties[j] / loss[j]));
        }
    }
    if (std::ssize(ratios) <= rows) {
        return 1;
    }
    std::ranges::nth_element(ratios, ratios.begin() + rows);
    const double slope = std::sqrt(static_cast<double>(rows)) * ratios[rows];
    return slope > 0 && slope < 1 ? std::max(slope, least_slope) : 1;
}

} // namespace dcmc::runtime
