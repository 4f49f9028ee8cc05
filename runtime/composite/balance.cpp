#include "runtime/composite/balance.hpp"

namespace dcmc::runtime::linear {
namespace {

/// The residual's proximal term has this weight, in units in which a parameter's terms change the objective by its
/// size.
constexpr double proximal_weight = 0.01;

/// If a convex penalty stops the descent within some distance, the fall is at most the slope times that. It is tried
/// nearby, and at the end of the piece.
double fall_to_rest(const Composite& composite, Index j, const Leftover& left, double least_fall) {
    const ScalarPenalty& shape = composite.penalties.shape(j);
    const double from = composite.theta[j];
    const Interval span = shape.span(left.piece);
    for (const double to :
         {std::clamp(from - least_fall / left.slope, span.low, span.high), left.slope > 0 ? span.low : span.high}) {
        if (shape.is_convex() && std::isfinite(to) &&
            composite.penalties.leftover(j, to, composite.net[j]).slope * left.slope <= 0) {
            return std::abs(left.slope * (to - from));
        }
    }
    return infinity;
}

} // namespace

double Balance::lack(double most_absorbed) const {
    return std::min(excess, std::max(unabsorbed_excess, absorbed == 0 ? 0 : std::sqrt(absorbed / most_absorbed)));
}

Balance weigh_slopes(const Composite& composite, const Allowance& allowance) {
    if (!composite.gross.allFinite() || !composite.theta.allFinite()) {
        return {infinity, infinity, infinity};
    }
    Balance balance;
    for (Index j = 0; j < composite.size(); ++j) {
        const Leftover left = composite.penalties.leftover(j, composite.theta[j], composite.net[j]);
        if (left.slope == 0) {
            continue;
        }
        const double terms = composite.gross[j] + left.terms;
        const double share = std::ranges::count(composite.intercepts, j) > 0
                                 ? std::max(allowance.share, allowance.intercept_share)
                                 : allowance.share;
        const double excess = std::abs(left.slope) / (share * terms + allowance.noise_of(j));
        if (excess <= 1) {
            balance.cancelled_residual += std::pow(excess * share, 2) / (2 * proximal_weight);
            continue;
        }
        const double measured = std::isnan(excess) ? infinity : excess;
        balance.excess = std::max(balance.excess, measured);
        const ScalarPenalty& shape = composite.penalties.shape(j);
        const double end = composite.theta[j] - left.slope / left.curvature;
        if (left.curvature > 0 && shape.is_quadratic(left.piece) && shape.span(left.piece).low <= end &&
            end <= shape.span(left.piece).high) {
            balance.absorbed += left.slope * left.slope / (2 * left.curvature);
        } else if (const double fall = fall_to_rest(composite, j, left, allowance.least_fall); fall < infinity) {
            balance.absorbed += fall;
        } else {
            balance.unabsorbed_excess = std::max(balance.unabsorbed_excess, measured);
        }
    }
    return balance;
}

} // namespace dcmc::runtime::linear
