#include "runtime/separable/scalar_penalty.hpp"

#include "runtime/support/rounding.hpp"

#include <array>
#include <cmath>

namespace dcmc::runtime::linear {
namespace {

/// Newton's method on a piece that is no quadratic. Bisection alone would end within this many steps.
constexpr int most_scalar_steps = 60;
/// Another basin must be lower by this share of the values that are compared, which is more than their rounding.
constexpr double least_jump_share = 1e-12;

} // namespace

Jet smooth_jet(const Gate& gate, double argument) {
    Jet jet;
    const std::array<const double*, 1> arguments{&argument};
    double unused = 0;
    gate.atom->evaluate({.lanes = 1,
                         .arguments = arguments,
                         .exponent = gate.constant,
                         .order = Order::Hessian,
                         .value = &jet.value,
                         .slope = {&jet.slope},
                         .curvature = {&jet.curvature},
                         .coupling = {&unused}});
    return jet;
}

Jet ScalarPenalty::curved_jet(const Piece& piece, double x) const {
    thread_local std::vector<Jet> jets;
    jets.resize(circuit_.size());
    for (std::size_t id = 0; id < circuit_.size(); ++id) {
        const Gate& gate = circuit_[id];
        Jet& own = jets[id];
        if (const std::optional<Jet>& quadratic = piece.gates[id]) {
            own = shifted(*quadratic, x);
        } else if (gate.op == Op::Atom) {
            const Jet u = jets[gate.arguments[0]];
            const Jet f = smooth_jet(gate, u.value);
            own = {f.value, f.slope * u.slope, f.curvature * u.slope * u.slope + f.slope * u.curvature};
        } else {
            own = {gate.constant};
            for (const auto& [scale, first, second] : gate.summands) {
                const Jet u = jets[first];
                const Jet v = second == none ? Jet{1} : jets[second];
                own.value += scale * u.value * v.value;
                own.slope += scale * (u.slope * v.value + u.value * v.slope);
                own.curvature += scale * (u.curvature * v.value + 2 * u.slope * v.slope + u.value * v.curvature);
            }
        }
    }
    return jets.back();
}

double ScalarPenalty::value(double x) const {
    const auto [left, right] = sides(x);
    return jet(std::max({left, right, 0}), x).value;
}

double ScalarPenalty::change(double from, double to) const {
    double total = 0;
    for (int piece = 0; piece < std::ssize(pieces_) && from != to; ++piece) {
        const auto [low, high] = span(piece);
        const double a = std::clamp(from, low, high);
        const double b = std::clamp(to, low, high);
        if (a != b) {
            total += is_quadratic(piece) ? (b - a) * jet(piece, a / 2 + b / 2).slope
                                         : jet(piece, b).value - jet(piece, a).value;
        }
    }
    return total;
}

Interval ScalarPenalty::smooth_span(int piece) const {
    int first = piece;
    int last = piece;
    while (first > 0 && pieces_[first].jump == 0) {
        --first;
    }
    while (last + 1 < std::ssize(pieces_) && pieces_[last + 1].jump == 0) {
        ++last;
    }
    return {span(first).low, span(last).high};
}

double ScalarPenalty::nearest_rest(double x) const {
    double nearest = x - bounds().low < bounds().high - x ? bounds().low : bounds().high;
    for (const Piece& piece : pieces_) {
        nearest = piece.jump > 0 && std::abs(piece.span.low - x) < std::abs(nearest - x) ? piece.span.low : nearest;
    }
    return std::isfinite(nearest) ? nearest : x;
}

std::optional<double> ScalarPenalty::ridge_near(double x, double share) const {
    for (const Piece& piece : pieces_) {
        if (const double joint = piece.span.low;
            piece.jump < 0 && x != joint && std::abs(x - joint) <= share * std::abs(x)) {
            return joint;
        }
    }
    return std::nullopt;
}

double ScalarPenalty::descend_within(int piece, const Parabola& parabola, double from) const {
    Interval open = span(piece);
    double x = from;
    bool has_risen = false;
    bool has_fallen = false;
    for (int step = 0; step < most_scalar_steps; ++step) {
        const Jet own = jet(piece, x);
        const double slope = parabola.slope_at(x) + own.slope;
        const double curvature = parabola.curvature + own.curvature;
        if (slope == 0) {
            break;
        }
        (slope < 0 ? open.low : open.high) = x;
        const double end = slope < 0 ? open.high : open.low;
        if (is_quadratic(piece)) {
            return curvature > 0 ? std::clamp(x - slope / curvature, open.low, open.high) : end;
        }
        double next = std::clamp(x - slope / (curvature > 0 ? curvature : parabola.curvature), open.low, open.high);
        (slope < 0 ? has_risen : has_fallen) = true;
        if (next == end && has_risen && has_fallen) { // That end has been tried.
            next = x / 2 + end / 2;
        }
        if (!std::isfinite(next) || std::abs(next - x) <= rounding_error * std::abs(x)) {
            return next;
        }
        x = next;
    }
    return x;
}

double ScalarPenalty::descend(const Parabola& parabola) const {
    double x = parabola.at;
    const auto falls = [&](int piece, double direction) {
        return piece != none && direction * (parabola.slope_at(x) + jet(piece, x).slope) < 0;
    };
    Sides around = sides(x);
    const double direction = falls(around.right, 1) ? 1 : -1;
    for (int piece = direction > 0 ? around.right : around.left; falls(piece, direction);) {
        x = descend_within(piece, parabola, x);
        if (x != (direction > 0 ? span(piece).high : span(piece).low) || !std::isfinite(x)) {
            break;
        }
        around = sides(x);
        piece = direction > 0 ? around.right : around.left;
    }
    return x;
}

double ScalarPenalty::minimise(const Parabola& parabola) const {
    double best = descend(parabola);
    if (parabola.curvature >= concavity_ || !(parabola.curvature > 0) || !std::isfinite(best)) {
        return best;
    }
    const double own = value(best);
    double lowest = parabola.value(best) + own - least_jump_share * (std::abs(parabola.value(best)) + std::abs(own));
    const auto consider = [&](int piece, double x) {
        if (const double total = parabola.value(x) + jet(piece, x).value; std::isfinite(x) && total < lowest) {
            lowest = total;
            best = x;
        }
    };
    const double vertex = parabola.at - parabola.slope / parabola.curvature;
    for (int piece = 0; piece < std::ssize(pieces_); ++piece) {
        consider(piece, descend_within(piece, parabola, std::clamp(vertex, span(piece).low, span(piece).high)));
        consider(piece, span(piece).low);
    }
    consider(static_cast<int>(pieces_.size()) - 1, bounds().high);
    return best;
}

} // namespace dcmc::runtime::linear
