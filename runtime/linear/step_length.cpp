#include "runtime/linear/step_length.hpp"

#include "runtime/composite/settings.hpp"
#include "runtime/support/rounding.hpp"

namespace dcmc::runtime::linear {
namespace {

/// A trial keeps this share of the bracket away from both of its ends.
constexpr double bracket_margin = 0.1;

struct Trial {
    double length = 0;
    Sample at;
};

/// The multiple of the step at which some parameter reaches the next corner of its penalty.
double room_for(const Composite& composite, const Stride& stride) {
    double room = step_settings.longest_step;
    for (Index j = 0; j < composite.size(); ++j) {
        const ScalarPenalty& shape = composite.penalties.shape(j);
        if (const double change = stride.change[j]; change != 0) {
            const auto [left, right] = shape.sides(stride.target[j]);
            const Interval span =
                left == right && left != none ? shape.span(left) : Interval{stride.target[j], stride.target[j]};
            room = std::min(room, 1 + ((change > 0 ? span.high : span.low) - stride.target[j]) / change);
        }
    }
    return room;
}

} // namespace

StepLength search_along(Composite& composite, const Stride& stride) {
    const Sample first = composite.try_step(stride, 0);
    const double noise = proof_settings.noise_roundings * rounding_error * first.terms;
    const auto descends = [&](const Trial& trial) {
        return trial.at.value <= step_settings.sufficient_share * trial.length * std::min(first.slope, 0.0) + noise &&
               std::isfinite(trial.at.slope);
    };
    const auto result_of = [&](const Trial& trial) {
        const double by_slopes = -trial.length * (first.slope + trial.at.slope) / 2;
        return StepLength{trial.length, -trial.at.value > noise ? -trial.at.value : std::clamp(by_slopes, 0.0, noise)};
    };
    Trial low{0, first};
    Trial high{1, composite.try_step(stride, 1)};
    const bool has_corners = composite.penalties.has_corners();
    const bool is_steep = high.at.slope < step_settings.steep_share * first.slope;
    const double room = !has_corners                            ? step_settings.longest_step
                        : is_steep && !composite.is_quadratic() ? room_for(composite, stride)
                                                                : 1;
    const bool is_level = !(-first.slope > system_settings.noise_share * composite.gross.dot(stride.change.cwiseAbs()));
    // Only the whole step lands on its kinks, and only it can reach another basin.
    if (descends(high) && (is_level || (has_corners && room < 2 && !composite.has_multipliers()))) {
        return result_of(high);
    }
    if (!(first.slope < 0)) {
        return {};
    }
    while (descends(high) && high.at.slope < step_settings.steep_share * first.slope && 2 * high.length <= room) {
        low = high;
        high = {2 * low.length, composite.try_step(stride, 2 * low.length)};
    }
    if (descends(high) && high.at.slope <= -step_settings.level_share * first.slope) {
        return result_of(high);
    }
    for (int trial = 0; trial < step_settings.most_trials; ++trial) {
        const double secant = high.at.slope > 0 && std::isfinite(high.at.slope)
                                  ? low.at.slope / (low.at.slope - high.at.slope)
                                  : bracket_margin;
        // Beyond a steep wall the secant stays near the lower end, where halving does better.
        const double share = secant < bracket_margin && low.length > 0 ? 0.5 : secant;
        const double length =
            low.length + std::clamp(share, bracket_margin, 1 - bracket_margin) * (high.length - low.length);
        const Trial middle{length, composite.try_step(stride, length)};
        if (descends(middle) && std::abs(middle.at.slope) <= -step_settings.level_share * first.slope) {
            return result_of(middle);
        }
        (descends(middle) && middle.at.slope < 0 ? low : high) = middle;
        if (high.length - low.length <= step_settings.narrow_bracket * high.length) {
            break;
        }
    }
    return low.length == 0 ? StepLength() : result_of(low);
}

} // namespace dcmc::runtime::linear
