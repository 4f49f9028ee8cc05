#include "runtime/mm/line_search.hpp"

#include "runtime/mm/settings.hpp"
#include "runtime/support/interval.hpp"

#include <algorithm>
#include <cmath>

namespace dcmc::runtime {
namespace {

bool is_finite(const LinePoint& point) {
    return std::isfinite(point.value) && std::isfinite(point.slope);
}

/// Where the slope vanishes, if it is constant over one end of the bracket and linear over the rest. That is right for
/// a quadratic, and for a line that runs into a smoothed kink. The place where the ends' tangents meet tells which end
/// is the straight one, and how long it is.
double interpolate(const LinePoint& low, const LinePoint& high) {
    const LineSearchSettings& settings = line_search_settings;
    const double width = high.step - low.step;
    if (!is_finite(high)) {
        return low.step + settings.retreat * width;
    }
    const double secant = low.slope / (low.slope - high.slope);
    const double rise = (high.slope - low.slope) * width;
    const bool trust_values = rise > settings.trusted_difference * std::abs(low.value);
    const double tangents_meet = trust_values ? (high.slope * width - (high.value - low.value)) / rise : 0.5;
    const double meet = std::clamp(tangents_meet, settings.end_margin, 1 - settings.end_margin);
    return low.step + width * (meet > 0.5 ? (2 * meet - 1) + (2 - 2 * meet) * secant : 2 * meet * secant);
}

/// `overshoots` counts the trials in a row that were too long, or, if negative, too short. Where one end keeps moving
/// the interpolation is wrong, as it is for exp, and the bracket is shrunk by force.
double next_trial(const LinePoint& low, const LinePoint& high, int overshoots) {
    const double step = interpolate(low, high);
    if (overshoots >= 2) {
        return std::min(step, low.step + (high.step - low.step) / (overshoots * overshoots));
    }
    return overshoots <= -2 ? std::max(step, std::sqrt(low.step * high.step)) : step;
}

} // namespace

double search_line(const LinePoint& origin, const std::function<LinePoint(double step)>& trial,
                   const std::function<void()>& keep, int lengthenings) {
    const LineSearchSettings& settings = line_search_settings;
    const double rounding = settings.value_rounding * std::abs(origin.value);
    LinePoint low = origin;
    LinePoint high{infinity, infinity, infinity};
    double step = 1;
    int overshoots = 0;
    for (int count = 0; count < settings.most_trials; ++count) {
        const LinePoint here = trial(step);
        const bool falling = is_finite(here) && here.slope <= 0;
        const bool level = is_finite(here) && std::abs(here.slope) <= -settings.slope_left * origin.slope &&
                           here.value <= origin.value + settings.sufficient_decrease * step * origin.slope + rounding;
        if (falling || level) {
            low = here;
            keep();
        } else {
            high = here;
        }
        const bool is_unbracketed = falling && high.step == infinity;
        // Once lengthened, it goes on until the slope turns or underflows, for a tail is level at any point.
        if (is_unbracketed && here.slope < 0 && (!level || step > 1) && lengthenings-- > 0) {
            step *= settings.lengthening;
            continue;
        }
        if (level || is_unbracketed) {
            break;
        }
        overshoots = falling ? std::min(overshoots, 0) - 1 : std::max(overshoots, 0) + 1;
        step = next_trial(low, high, overshoots);
    }
    return low.step;
}

} // namespace dcmc::runtime
