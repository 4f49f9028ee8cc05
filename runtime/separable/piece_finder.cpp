// Cuts the line into the pieces of a scalar circuit. On an interval each gate is a quadratic or is smooth. A maximum or
// a spline that changes its piece inside the interval splits it there, and both halves begin again.

#include "runtime/atoms/kink.hpp"
#include "runtime/separable/scalar_penalty.hpp"

#include <cmath>

namespace dcmc::runtime::linear {
namespace {

using Quadratic = std::optional<Jet>;

/// A coordinate step looks at every piece.
constexpr std::size_t most_pieces = 64;
/// Two joints, or two slopes, that agree to this share differ by the rounding of their constants.
constexpr double same_share = 1e-13;

int degree_of(Jet jet) {
    return jet.curvature != 0 ? 2 : static_cast<int>(jet.slope != 0);
}

Jet plus(Jet a, double scale, Jet b) {
    return {a.value + scale * b.value, a.slope + scale * b.slope, a.curvature + scale * b.curvature};
}

double inner_point(Interval span) {
    if (span.low == -infinity) {
        return span.high == infinity ? 0 : span.high - std::max(1.0, std::abs(span.high));
    }
    return span.high == infinity ? span.low + std::max(1.0, std::abs(span.low)) : span.low / 2 + span.high / 2;
}

std::optional<double> root_inside(Jet jet, Interval span) {
    const auto inside = [&](double x) {
        const double margin = same_share * std::abs(x);
        return x - margin > span.low && x + margin < span.high ? std::optional(x + 0.0) : std::nullopt;
    };
    if (jet.curvature == 0) {
        return jet.slope == 0 ? std::nullopt : inside(-jet.value / jet.slope);
    }
    const double discriminant = jet.slope * jet.slope - 2 * jet.curvature * jet.value;
    if (discriminant < 0) {
        return std::nullopt;
    }
    const double sum = -(jet.slope + std::copysign(std::sqrt(discriminant), jet.slope));
    const std::optional<double> far = inside(sum / jet.curvature);
    return far || sum == 0 ? far : inside(2 * jet.value / sum);
}

/// The arguments at which an atom passes from one quadratic to the next, if it consists of quadratics.
std::optional<std::vector<double>> spline_joints(const Gate& gate) {
    if (gate.atom == &atoms::huber()) {
        return {{-1, 1}};
    }
    if (gate.atom == &atoms::levelled()) {
        return {{gate.constant, gate.constant + 1}};
    }
    return gate.atom == &atoms::power() && gate.constant == 2 ? std::optional(std::vector<double>()) : std::nullopt;
}

/// One pass over the gates on one interval.
class IntervalPass {
public:
    IntervalPass(const Circuit& circuit, Interval span) : span_(span), inner_(inner_point(span)) {
        for (std::size_t id = 0; id < circuit.size() && !split && !fails; ++id) {
            gates.push_back(of_gate(circuit[id]));
        }
    }

    std::vector<Quadratic> gates;
    std::optional<double> split;
    bool fails = false;

private:
    Quadratic of_gate(const Gate& gate) {
        if (gate.op == Op::Atom) {
            if (gate.kink() != nullptr && gate.kink()->is_largest_argument()) {
                return of_maximum(gate);
            }
            fails = gate.arguments.size() > 1 || gate.is_nonsmooth();
            return fails ? std::nullopt : of_smooth_atom(gate);
        }
        Jet total = gate.op == Op::Form ? Jet{0, gate.constant} : Jet{gate.constant};
        for (const auto& [scale, first, second] : gate.summands) {
            const Quadratic u = gates[first];
            const Quadratic v = second == none ? Jet{1} : gates[second];
            if (!u || !v || degree_of(*u) + degree_of(*v) > 2) {
                return std::nullopt;
            }
            total = plus(total, scale,
                         {u->value * v->value, u->slope * v->value + u->value * v->slope,
                          u->curvature * v->value + 2 * u->slope * v->slope + u->value * v->curvature});
        }
        return total;
    }

    Quadratic of_maximum(const Gate& gate) {
        std::vector<Jet> pieces;
        for (const int argument : gate.arguments) {
            const Quadratic piece = gates[argument];
            fails = fails || !piece;
            pieces.push_back(piece.value_or(Jet()));
        }
        const Jet top =
            std::ranges::max(pieces, {}, [&](Jet jet) { return ScalarPenalty::shifted(jet, inner_).value; });
        for (const Jet& piece : pieces) {
            split = split ? split : root_inside(plus(top, -1, piece), span_);
        }
        return top;
    }

    Quadratic of_smooth_atom(const Gate& gate) {
        const Quadratic u = gates[gate.arguments[0]];
        if (u && degree_of(*u) == 0) {
            return Jet{smooth_jet(gate, u->value).value};
        }
        const std::optional<std::vector<double>> joints = spline_joints(gate);
        if (!u || !joints) {
            return std::nullopt;
        }
        for (const double joint : *joints) {
            split = split ? split : root_inside(plus(*u, -1, {joint}), span_);
        }
        // The atom's quadratic is read near its joints, where a far argument costs it no digits.
        const double argument = ScalarPenalty::shifted(*u, inner_).value;
        const double near = joints->empty() ? 0 : std::clamp(argument, joints->front() - 1, joints->back() + 1);
        const Jet outer = ScalarPenalty::shifted(smooth_jet(gate, near), u->value - near);
        if (outer.curvature != 0 && u->curvature != 0) {
            return std::nullopt;
        }
        return Jet{outer.value, outer.slope * u->slope,
                   outer.curvature * u->slope * u->slope + outer.slope * u->curvature};
    }

    Interval span_;
    double inner_;
};

} // namespace

std::optional<ScalarPenalty> ScalarPenalty::compile(Circuit circuit, Interval bounds) {
    ScalarPenalty penalty;
    std::vector<Piece>& pieces = penalty.pieces_;
    for (std::vector<Interval> pending{bounds}; !pending.empty();) {
        const Interval span = pending.back();
        pending.pop_back();
        IntervalPass pass(circuit, span);
        if (pass.fails || pieces.size() + pending.size() >= most_pieces) {
            return std::nullopt;
        }
        if (pass.split) {
            pending.insert(pending.end(), {{*pass.split, span.high}, {span.low, *pass.split}});
        } else if (const Quadratic output = pass.gates.back()) {
            pieces.push_back({span, *output});
        } else {
            pieces.push_back({span, {}, std::move(pass.gates)});
        }
    }
    penalty.is_convex_ = circuit.back().is_affine() || circuit.back().curvature == Curvature::Convex;
    penalty.has_corners_ = !bounds.is_whole_line();
    penalty.circuit_ = std::move(circuit);
    for (int piece = 1; piece < std::ssize(pieces); ++piece) {
        const double joint = pieces[piece].span.low;
        const Jet left = penalty.jet(piece - 1, joint);
        const Jet right = penalty.jet(piece, joint);
        const double terms = std::abs(left.slope) + std::abs(right.slope) +
                             std::abs(joint) * (std::abs(left.curvature) + std::abs(right.curvature));
        if (const double jump = right.slope - left.slope; std::abs(jump) > same_share * terms) {
            pieces[piece].jump = jump;
            penalty.has_corners_ = true;
        }
    }
    for (const Piece& piece : pieces) {
        const double own = piece.jump < 0 || !piece.gates.empty() ? infinity : -piece.at_zero.curvature;
        penalty.concavity_ = penalty.is_convex_ ? 0 : std::max(penalty.concavity_, own);
    }
    return penalty;
}

} // namespace dcmc::runtime::linear
