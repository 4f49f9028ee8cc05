// A function of one parameter, compiled from its circuit into pieces between joints. On most pieces it is a quadratic,
// and on the others it is smooth. That gives its one-sided slopes and its exact proximal map, whoever wrote it.

#pragma once

#include "runtime/circuit/circuit.hpp"

#include <optional>

namespace dcmc::runtime::linear {

/// The pieces to the left and to the right of a point, which differ only on a joint. Beyond a bound there is `none`.
struct Sides {
    int left = none;
    int right = none;
};

/// slope * (x - at) + curvature * (x - at)^2 / 2.
struct Parabola {
    double at = 0;
    double slope = 0;
    double curvature = 0;

    [[nodiscard]] double value(double x) const { return (slope + curvature * (x - at) / 2) * (x - at); }
    [[nodiscard]] double slope_at(double x) const { return slope + curvature * (x - at); }
};

class ScalarPenalty {
public:
    /// In the circuit, a Form gate is its `constant` times the parameter, and there are no columns. Nothing is returned
    /// if the pieces of a kink are not piecewise quadratic, or are too many.
    static std::optional<ScalarPenalty> compile(Circuit circuit, Interval bounds);

    [[nodiscard]] bool is_convex() const { return is_convex_; }
    /// A parabola with more curvature than this makes the sum convex.
    [[nodiscard]] double concavity() const { return concavity_; }
    /// Whether it has a kink or a bound.
    [[nodiscard]] bool has_corners() const { return has_corners_; }
    [[nodiscard]] bool is_quadratic(int piece) const { return pieces_[piece].gates.empty(); }
    [[nodiscard]] bool is_piecewise_quadratic() const {
        return std::ranges::all_of(pieces_, [](const Piece& piece) { return piece.gates.empty(); });
    }
    [[nodiscard]] bool is_one_quadratic() const { return pieces_.size() == 1 && is_quadratic(0); }
    [[nodiscard]] bool is_affine() const { return is_one_quadratic() && jet(0, 0).curvature == 0; }
    [[nodiscard]] Interval span(int piece) const { return pieces_[piece].span; }
    [[nodiscard]] Interval bounds() const { return {pieces_.front().span.low, pieces_.back().span.high}; }

    [[nodiscard]] Sides sides(double x) const {
        int piece = 0;
        const int last = static_cast<int>(pieces_.size()) - 1;
        while (piece < last && x > pieces_[piece].span.high) {
            ++piece;
        }
        const Interval own = pieces_[piece].span;
        const int next = piece < last ? piece + 1 : none;
        return {x > own.low ? piece : none, x < own.high ? piece : next};
    }

    [[nodiscard]] Jet jet(int piece, double x) const {
        return is_quadratic(piece) ? shifted(pieces_[piece].at_zero, x) : curved_jet(pieces_[piece], x);
    }

    [[nodiscard]] double value(double x) const;
    /// p(to) - p(from), with an error that is relative to the step where the pieces are quadratic.
    [[nodiscard]] double change(double from, double to) const;

    /// The piece with its neighbours, as far as the slope has no jump.
    [[nodiscard]] Interval smooth_span(int piece) const;
    /// The nearest bound, or kink at which the slope rises. It is x itself if there is none.
    [[nodiscard]] double nearest_rest(double x) const;
    /// A kink at which the slope falls, if x is within this share of it and not on it.
    [[nodiscard]] std::optional<double> ridge_near(double x, double share) const;

    /// Where parabola + p stops falling, on the way down from the parabola's own point. It may be infinite.
    [[nodiscard]] double descend(const Parabola& parabola) const;
    /// The same from inside a piece, unless that is no quadratic, or the way leaves it.
    [[nodiscard]] std::optional<double> descend_inside(int piece, const Parabola& parabola) const {
        const Piece& own = pieces_[piece];
        const double curvature = parabola.curvature + own.at_zero.curvature;
        const double x = parabola.at - (parabola.slope + shifted(own.at_zero, parabola.at).slope) / curvature;
        return own.gates.empty() && curvature > 0 && own.span.low < x && x < own.span.high ? std::optional(x)
                                                                                           : std::nullopt;
    }
    /// Where parabola + p is lowest.
    [[nodiscard]] double minimise(const Parabola& parabola) const;

    /// A quadratic at x, from its jet at 0.
    static Jet shifted(Jet at_zero, double x) {
        const auto [value, slope, curvature] = at_zero;
        return {value + x * (slope + x * curvature / 2), slope + x * curvature, curvature};
    }

    struct Piece {
        Interval span;
        Jet at_zero;
        /// Unless the piece is a quadratic: those gates that are.
        std::vector<std::optional<Jet>> gates;
        /// By how much the slope jumps at its lower end.
        double jump = 0;
    };

private:
    [[nodiscard]] Jet curved_jet(const Piece& piece, double x) const;
    [[nodiscard]] double descend_within(int piece, const Parabola& parabola, double from) const;

    Circuit circuit_;
    std::vector<Piece> pieces_;
    double concavity_ = 0;
    bool is_convex_ = true;
    bool has_corners_ = false;
};

/// A smooth atom of one argument at one point.
Jet smooth_jet(const Gate& gate, double argument);

} // namespace dcmc::runtime::linear
