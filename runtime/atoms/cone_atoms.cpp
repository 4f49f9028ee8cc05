// The Euclidean norm, with the geometry of its kink, and the indicators of constraints.

#include "runtime/atoms/atom.hpp"
#include "runtime/atoms/kink.hpp"
#include "runtime/support/lanes.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace dcmc::runtime {
namespace {

/// P is the unit ball. The only tie is at u = 0, where the face is all of it. The norm's increasing part stands only
/// in majorants, which are never linearised, so its smaller P needs no geometry of its own.
class BallKink final : public Kink {
    static std::vector<double> slopes_in(const KinkBlock& block, Index lane) {
        std::vector<double> slopes(block.arity());
        for (Index k = 0; k < block.arity(); ++k) {
            slopes[k] = block.slope[k][lane];
        }
        return slopes;
    }

    [[nodiscard]] bool is_polyhedral() const override { return false; }

    [[nodiscard]] std::vector<Crease> creases(int arity) const override {
        std::vector<Crease> zeros(arity);
        for (int k = 0; k < arity; ++k) {
            zeros[k].argument = k;
        }
        return zeros;
    }

    void measure_gaps(const KinkBlock& block, double* gaps) const override {
        std::copy_n(block.value, block.lanes, gaps);
    }

    [[nodiscard]] Face face(const KinkBlock& block, Index lane, double) const override {
        return {.slopes = slopes_in(block, lane)};
    }

    /// A sample of the ball: 0, and then each unit vector and its negative.
    [[nodiscard]] Index choices(const Face& face) const override { return 1 + 2 * std::ssize(face.slopes); }

    void choose(Face& face, Index choice) const override {
        std::ranges::fill(face.slopes, 0.0);
        if (choice > 0) {
            face.slopes[(choice - 1) / 2] = choice % 2 == 1 ? 1 : -1;
        }
    }

    void choose_highest(Face& face, const KinkBlock& block, Index lane) const override {
        face.slopes = slopes_in(block, lane);
    }

    [[nodiscard]] double distance_outside(std::span<const double> v, double weight) const override {
        return std::sqrt(std::inner_product(v.begin(), v.end(), v.begin(), 0.0)) - weight;
    }
};

/// |u|, whose conjugate is the indicator of the unit ball; or |max(u, 0)|, for the part of the
/// ball in the positive orthant.
class Norm2 final : public Atom {
public:
    explicit Norm2(bool positive_part) : floor_(positive_part ? 0 : -infinity) {}

private:
    [[nodiscard]] std::string_view name() const override { return "norm2"; }

    /// The gradient is p = v / radius, and the Hessian (I - p p^T) / radius, or I / radius inside the ball.
    ///
    ///     exact       v = u                     radius = |v|
    ///     soft        v = u                     radius = sqrt(|v|^2 + 1 / sigma^2), which is also the value
    ///     proximal    v = u + lambda / sigma    radius = max(|v|, 1 / sigma)
    void evaluate(const AtomBlock& block) const override {
        const Index lanes = block.lanes;
        const bool proximal = block.smoothing == Smoothing::Proximal;
        const double* sigma = block.sigma;
        double* value = block.value;
        LaneScratch radius;
        LaneScratch length;
        std::fill_n(length.data(), lanes, 0.0);
        for (Index k = 0; k < block.arity(); ++k) {
            const double* u = block.arguments[k];
            double* v = block.slope[k];
            for (Index i = 0; i < lanes; ++i) {
                v[i] = std::max(proximal ? u[i] + block.multiplier[k][i] / sigma[i] : u[i], floor_);
                length[i] += v[i] * v[i];
            }
        }
        for (Index i = 0; i < lanes; ++i) {
            const double width = block.smoothing == Smoothing::Exact ? 0 : 1 / sigma[i];
            length[i] = std::sqrt(length[i]);
            radius[i] = proximal ? std::max(length[i], width) : std::hypot(length[i], width);
            value[i] = proximal ? 0 : radius[i];
        }
        for (Index k = 0; k < block.arity(); ++k) {
            double* p = block.slope[k];
            for (Index i = 0; i < lanes; ++i) {
                const double inverse = radius[i] > 0 ? 1 / radius[i] : 0;
                const bool inside_ball = proximal && length[i] < radius[i];
                block.curvature[k][i] = p[i] > floor_ ? inverse : 0;
                p[i] *= inverse;
                block.coupling[k][i] = inside_ball ? 0 : p[i] * std::sqrt(inverse);
                if (proximal) {
                    const double moved = p[i] - block.multiplier[k][i];
                    value[i] += p[i] * block.arguments[k][i] - moved * moved / (2 * sigma[i]);
                }
            }
        }
    }

    [[nodiscard]] Interval range(std::span<const Interval> arguments, double) const override {
        Interval result{0, 0};
        for (const Interval& u : arguments) {
            const Interval size = magnitude({std::max(u.low, floor_), std::max(u.high, floor_)});
            result = {std::hypot(result.low, size.low), std::hypot(result.high, size.high)};
        }
        return result;
    }
    [[nodiscard]] Behaviour behaviour(Interval u, double) const override {
        if (floor_ == 0 || u.nonnegative()) {
            return {Curvature::Convex, Monotonicity::Increasing};
        }
        return {Curvature::Convex, u.nonpositive() ? Monotonicity::Decreasing : Monotonicity::None};
    }
    [[nodiscard]] double degree(double) const override { return 1; }
    [[nodiscard]] const Kink* kink() const override { return &kink_; }
    [[nodiscard]] std::string_view proximal_map() const override { return "projection onto the unit ball"; }
    [[nodiscard]] const Atom* increasing_part() const override {
        static const Norm2 part(true);
        return &part;
    }

    double floor_;
    BallKink kink_;
};

/// The indicator of u <= 0 or of u == 0. Its proximal smoothing is the augmented Lagrangian, and
/// its soft one the quadratic penalty, which has lambda = 0. The slope is lambda + sigma u, or its positive part.
class Constraint final : public Atom {
public:
    explicit Constraint(bool equality) : floor_(equality ? -infinity : 0) {}

private:
    [[nodiscard]] std::string_view name() const override { return floor_ == 0 ? "nonpositive" : "zero"; }

    void evaluate(const AtomBlock& block) const override {
        const double* u = block.arguments[0];
        for (Index i = 0; i < block.lanes; ++i) {
            if (block.smoothing == Smoothing::Exact) {
                block.value[i] = std::abs(std::max(u[i], floor_));
                block.slope[0][i] = block.curvature[0][i] = 0;
                continue;
            }
            const double sigma = block.sigma[i];
            const double lambda = block.smoothing == Smoothing::Proximal ? block.multiplier[0][i] : 0;
            const double p = std::max(lambda + sigma * u[i], floor_);
            block.value[i] = p * u[i] - (p - lambda) * (p - lambda) / (2 * sigma);
            block.slope[0][i] = p;
            block.curvature[0][i] = p > floor_ ? sigma : 0;
        }
    }

    [[nodiscard]] Interval range(std::span<const Interval>, double) const override { return {0, infinity}; }
    [[nodiscard]] Behaviour behaviour(Interval, double) const override {
        return {Curvature::Convex, floor_ == 0 ? Monotonicity::Increasing : Monotonicity::None};
    }
    [[nodiscard]] double degree(double) const override { return 1; }
    [[nodiscard]] bool is_indicator() const override { return true; }
    [[nodiscard]] std::string_view proximal_map() const override {
        return floor_ == 0 ? "projection onto the nonnegative numbers" : "the identity (a free multiplier)";
    }

    double floor_;
};

} // namespace

const Atom& atoms::norm2() {
    static const Norm2 atom(false);
    return atom;
}

const Atom& atoms::nonpositive() {
    static const Constraint atom(false);
    return atom;
}

const Atom& atoms::zero() {
    static const Constraint atom(true);
    return atom;
}

} // namespace dcmc::runtime
