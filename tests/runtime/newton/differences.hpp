// Hessians by finite differences, which share no code with those that the solver assembles.

#pragma once

#include "runtime/evaluation/expansion.hpp"
#include "runtime/evaluation/surrogate.hpp"
#include "runtime/mm/auxiliaries.hpp"
#include "tests/runtime/programs.hpp"

#include <optional>

namespace dcmc::tests {

/// The smoothed surrogate S of a program, as a Newton step meets it: away from its anchor, and with the multipliers of
/// yet another point. `lifted` adds the paper's auxiliary variables, with their proximal term.
class SmoothedSurrogate {
public:
    SmoothedSurrogate(runtime::Program program, Random& random, int threads = 1, bool lifted = false)
        : program_(std::move(program)), problem_(runtime::scale(program_)),
          surrogate_(problem_, lifted ? runtime::MajorantKind::Lifted : runtime::MajorantKind::Plain, threads),
          point_(nearby(random, Vector::Zero(problem_.size()))) {
        runtime::Evaluator objective(problem_, threads);
        surrogate_.anchor(objective, nearby(random, point_));
        if (lifted) {
            runtime::Auxiliaries auxiliaries(problem_, surrogate_);
            auxiliaries.reset(nearby(random, point_));
            auxiliaries.set_weight(1);
        }
        surrogate_.evaluator().store_multipliers(nearby(random, point_), pass);
    }

    [[nodiscard]] const runtime::Problem& problem() const { return problem_; }
    runtime::Expansion expansion() { return {surrogate_.evaluator(), point_, pass}; }

    /// H x, from gradients. It is empty where S has no Hessian, because a step crosses the edge of a smoothed kink.
    std::optional<Vector> hessian_times(const Vector& x) {
        const double h = step / x.norm();
        const Vector middle = sample(point_).second;
        const auto [high, ahead] = sample(point_ + h * x);
        const auto [low, behind] = sample(point_ - h * x);
        // The gradients, in turn, are those of the values.
        CHECK(std::abs((high - low) / (2 * h) - middle.dot(x)) <=
              1e-6 * (1 + std::abs(high) + middle.norm()) * x.norm());
        if ((ahead - 2 * middle + behind).norm() > 1e-5 * (ahead - behind).norm()) {
            return std::nullopt;
        }
        return (ahead - behind) / (2 * h);
    }

private:
    static constexpr double step = 1e-6;
    /// So soft that many rows lie within their kinks, and many outside.
    static constexpr runtime::Pass pass{.smoothing = runtime::Smoothing::Proximal,
                                        .order = runtime::Order::Gradient,
                                        .sigma = 2,
                                        .constraint_sigma = 3};

    [[nodiscard]] Vector nearby(Random& random, const Vector& point) const {
        return point + problem_.spread.cwiseProduct(normal_vector(random, point.size())) / 2;
    }

    std::pair<double, Vector> sample(const Vector& point) {
        Vector gradient;
        const double value = surrogate_.evaluator().evaluate(point, pass, &gradient).value;
        return {value, gradient};
    }

    runtime::Program program_;
    runtime::Problem problem_;
    runtime::Surrogate surrogate_;
    Vector point_;
};

/// The relative error that a Hessian of this precision may have beside finite differences.
inline double allowed_error(runtime::Precision precision) {
    return precision == runtime::Precision::Single ? 1e-4 : 1e-5;
}

/// In turn: one short block, several blocks, rows wide enough to be sorted, and more parameters than rows.
inline RandomShape shape_of_trial(int trial) {
    constexpr std::array shapes{RandomShape{7, 2, 2}, RandomShape{300, 3, 3}, RandomShape{140, 17, 6},
                                RandomShape{9, 40, 3}};
    return shapes[trial % shapes.size()];
}

} // namespace dcmc::tests
