// The separable part of an objective: the sum of weight_j * p(theta_j), within the bounds. Parameters whose summands
// have the same circuit and the same constants share one compiled p.

#pragma once

#include "runtime/circuit/program.hpp"
#include "runtime/separable/scalar_penalty.hpp"
#include "runtime/support/linear_algebra.hpp"

#include <cmath>

namespace dcmc::runtime::linear {

/// What is left of a parameter's slope, given all that its penalty and its bounds can cancel.
struct Leftover {
    /// The slope of the objective on the side on which it falls faster, or 0 if it falls on neither.
    double slope = 0;
    /// The penalty's terms in that slope, and its curvature there.
    double terms = 0;
    double curvature = 0;
    /// The piece on that side, or the one that holds the parameter inside it. On a joint that it keeps, `none`.
    int piece = none;
};

/// Whether it is a term of the objective without data, whose rows read one parameter each.
bool has_one_parameter_per_row(const Term& term);

class SeparablePenalties {
public:
    /// It takes the bounds, and every term of the objective that it can, or only those that are one convex quadratic.
    SeparablePenalties(const Program& program, bool only_quadratics);

    [[nodiscard]] bool takes(Index term) const { return takes_[term]; }
    [[nodiscard]] bool is_convex() const;
    [[nodiscard]] bool has_corners() const;
    [[nodiscard]] bool is_quadratic() const;
    [[nodiscard]] bool is_piecewise_quadratic() const;
    /// Whether the parameter has neither a penalty nor a bound.
    [[nodiscard]] bool leaves_free(Index j) const { return uses_[j].shape == 0; }

    [[nodiscard]] const ScalarPenalty& shape(Index j) const { return shapes_[uses_[j].shape]; }
    [[nodiscard]] double weight(Index j) const { return uses_[j].weight; }

    [[nodiscard]] Jet jet(Index j, int piece, double x) const {
        const Jet own = shape(j).jet(piece, x);
        return {weight(j) * own.value, weight(j) * own.slope, weight(j) * own.curvature};
    }

    [[nodiscard]] double change(Index j, double from, double to) const { return weight(j) * shape(j).change(from, to); }

    /// Where parabola + the penalty is lowest.
    [[nodiscard]] double minimise(Index j, const Parabola& parabola) const {
        return shape(j).minimise({parabola.at, parabola.slope / weight(j), parabola.curvature / weight(j)});
    }

    /// Where it stops falling, on the way down from the parabola's own point.
    [[nodiscard]] double descend(Index j, const Parabola& parabola) const {
        return shape(j).descend({parabola.at, parabola.slope / weight(j), parabola.curvature / weight(j)});
    }

    /// `slope` is that of the rest of the objective.
    [[nodiscard]] Leftover leftover(Index j, double x, double slope) const {
        const auto on = [&](int piece) {
            const Jet own = jet(j, piece, x);
            const double terms = std::abs(own.slope - own.curvature * x) + std::abs(own.curvature * x);
            return Leftover{slope + own.slope, shape(j).is_quadratic(piece) ? terms : std::abs(own.slope),
                            own.curvature, piece};
        };
        const auto [left, right] = shape(j).sides(x);
        if (left == right) {
            return left == none ? Leftover() : on(left);
        }
        const Leftover down = left == none ? Leftover() : on(left);
        const Leftover up = right == none ? Leftover() : on(right);
        if (std::max(down.slope, -up.slope) <= 0) {
            return {};
        }
        return down.slope > -up.slope ? down : up;
    }

    struct Total {
        double value = 0;
        /// What the penalties that are not affine add to their values at 0.
        double size = 0;
    };

    [[nodiscard]] Total total(const Vector& theta) const;

private:
    struct Use {
        int shape = 0;
        double weight = 1;
    };

    /// Returns a term that does not compile, or `none`.
    int compile(const Program& program);

    std::vector<bool> takes_;
    /// The first is 0 on the whole line.
    std::vector<ScalarPenalty> shapes_;
    std::vector<Use> uses_;
};

} // namespace dcmc::runtime::linear
