#include "runtime/placement/bounded_loss.hpp"

#include "runtime/placement/home.hpp"
#include "runtime/placement/row_values.hpp"
#include "runtime/placement/settings.hpp"

#include <cmath>

namespace dcmc::runtime {

std::optional<BoundedLoss> bounded_loss_of(const Anatomy& anatomy, const Vector& theta) {
    const BoundedLossSettings& settings = bounded_loss_settings;
    const Circuit& circuit = anatomy.loss->source->circuit;
    if (anatomy.residuals.empty() || circuit.back().curvature == Curvature::Convex) {
        return std::nullopt;
    }
    RowValues values(*anatomy.loss, theta);
    const auto loss_at = [&](double residual) {
        std::vector<std::pair<int, double>> supposed;
        for (const int gate : anatomy.residuals) {
            supposed.emplace_back(gate, residual * column_summand(circuit, circuit[gate])->scale);
        }
        values.suppose(supposed);
        return values[static_cast<int>(circuit.size()) - 1];
    };
    const double least = loss_at(0);
    const auto rise = [&](double residual) { return loss_at(residual) + loss_at(-residual) - 2 * least; };
    const auto power_at = [&](double residual) { return std::log2(rise(residual) / rise(residual / 2)); };

    const double spread = residual_spread(anatomy);
    double residual = std::ldexp(spread, settings.doublings);
    if (!(power_at(residual) < settings.least_power)) {
        return std::nullopt;
    }
    for (int k = 0; k < 2 * settings.doublings; ++k) {
        if (power_at(residual /= 2) >= settings.least_power) {
            const double power = power_at(residual * settings.core_share);
            return BoundedLoss{.cutoff = residual, .power = std::isfinite(power) ? std::round(power) : 2};
        }
    }
    return std::nullopt;
}

double residual_spread(const Anatomy& anatomy) {
    const Circuit& circuit = anatomy.loss->source->circuit;
    const Gate& column = circuit[column_summand(circuit, circuit[anatomy.residuals[0]])->first];
    const Moments moments = anatomy.loss->moments[column.input];
    return moments.deviation > 0 ? moments.deviation : std::max(moments.size(), 1.0);
}

DerivativePlan widened_plan(const Anatomy& anatomy, const BoundedLoss& loss, double factor) {
    Circuit circuit = anatomy.loss->source->circuit;
    for (const int id : anatomy.residuals) {
        circuit[id].constant /= factor;
        for (Summand& summand : circuit[id].summands) {
            summand.scale /= factor;
        }
    }
    const int output = static_cast<int>(circuit.size()) - 1;
    const double weight = std::pow(factor, loss.power);
    const double least = circuit[output].range.low;
    circuit.push_back(sum_gate(circuit, std::isfinite(least) ? least * (1 - weight) : 0, {{weight, output}}));
    return source_plan(circuit);
}

} // namespace dcmc::runtime
