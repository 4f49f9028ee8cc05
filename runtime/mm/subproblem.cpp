#include "runtime/mm/subproblem.hpp"

#include "runtime/evaluation/expansion.hpp"
#include "runtime/mm/line_search.hpp"
#include "runtime/support/invariant.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

Pass soft_kinks_only(double sigma) {
    return {.smoothing = Smoothing::Soft, .sigma = sigma, .constraint_sigma = newton_settings.idle_constraint_sigma};
}

/// Newton's method may take in one piece or one constraint with each step, and no more are active than there are
/// coordinates.
int newton_step_limit(const Problem& problem) {
    Index pieces = 0;
    for (const ScaledTerm& term : problem.terms) {
        for (const Gate& gate : term.plan.circuit) {
            pieces = std::max(pieces, gate.is_indicator() ? term.rows() : std::ssize(gate.arguments) - 2);
        }
    }
    return newton_settings.most_steps +
           newton_settings.steps_per_piece * static_cast<int>(std::min(pieces, problem.size()));
}

} // namespace

Subproblem::Subproblem(Workspace& workspace, Surrogate& surrogate, Start& start)
    : centre(start.point), iterate(start.point), workspace_(&workspace), surrogate_(&surrogate), start_(&start) {}

Pass Subproblem::pass(Order order) const {
    return {.smoothing = Smoothing::Proximal,
            .order = order,
            .sigma = sigma,
            .constraint_sigma = sigma,
            .constraints_only = constraints_only,
            .loss_only = loss_only_};
}

void Subproblem::reset_multipliers() {
    const double temperature = start_->temperature;
    surrogate_->evaluator().store_multipliers(iterate, temperature > 0 ? soft_kinks_only(1 / temperature) : Pass{});
    if (workspace_->problem.interpolates()) {
        level_loss(workspace_->problem.frame_origin());
    }
}

/// The loss's own slopes would be 1 / mu times too large. So it is minimised alone, at its full stiffness, which leaves
/// multipliers without a slope.
void Subproblem::level_loss(const Origin& origin) const {
    const double stiffening = 1 / (origin.needed_slope * origin.needed_slope * std::max(origin.size, 1.0));
    Subproblem alone(*workspace_, *surrogate_, *start_);
    alone.loss_only_ = true;
    alone.sigma = descent_settings.first_sigma * stiffening;
    alone.c = polish_settings.proximal_weight * stiffening;
    for (int round = 0; round < newton_settings.levelling_rounds; ++round) {
        alone.centre = alone.iterate;
        alone.minimise({.negligible = polish_settings.accuracy});
        alone.update_multipliers();
    }
}

/// One Newton step in the coordinates on kinks, with a diagonal matrix from finite differences. The slopes after it
/// balance the gradient.
void Subproblem::calibrate_multipliers() {
    const CalibrationSettings& settings = calibration_settings;
    const double usual = std::exchange(sigma, settings.sigma);
    surrogate_->evaluator().store_multipliers(iterate, soft_kinks_only(sigma));
    const Vector on_kink = (iterate.array() == 0).cast<double>();
    const Vector gradient = sample(iterate).gradient;
    const Vector curvature = (sample(iterate + settings.probe * on_kink).gradient - gradient) / settings.probe;
    const Vector step = (curvature.array() * on_kink.array() > settings.least_curvature)
                            .select(-gradient.cwiseQuotient(curvature), 0.0);
    surrogate_->evaluator().store_multipliers(iterate + step, pass(Order::Gradient));
    sigma = usual;
}

bool Subproblem::soften() {
    if (most_steps_ >= newton_step_limit(workspace_->problem)) {
        return false;
    }
    most_steps_ *= 2;
    sigma /= newton_settings.softening;
    return true;
}

void Subproblem::update_multipliers() {
    surrogate_->evaluator().store_multipliers(iterate, pass(Order::Gradient));
}

Subproblem::Sample Subproblem::with_proximal_term(const Vector& point, const Evaluation& smoothed,
                                                  Vector gradient) const {
    gradient += c * (point - centre);
    Sample at{smoothed.value + c / 2 * (point - centre).squaredNorm(), smoothed.movement, std::move(gradient)};
    if (tilt.size() > 0) {
        at.value -= tilt.dot(point - centre);
        at.gradient -= tilt;
    }
    return at;
}

std::optional<Subproblem::Sample> Subproblem::expand(std::span<const Index> held) {
    NewtonSystem& system = *workspace_->system;
    Expansion expansion(surrogate_->evaluator(), iterate, pass(Order::Hessian));
    for (const Index coordinate : held) {
        expansion.hold(coordinate);
    }
    system.pull(expansion, Precision::Double);
    Sample at = with_proximal_term(iterate, expansion.total(), expansion.gradient());
    if (!std::isfinite(at.value) || !at.gradient.allFinite() || !system.set_shift(c)) {
        return std::nullopt;
    }
    ++start_->iterations.newton;
    return at;
}

Vector Subproblem::solve(const Vector& right) const {
    return workspace_->system->solve(right, newton_settings.linear_tolerance);
}

bool Subproblem::take_newton_step(std::span<const Index> held) {
    std::optional<Sample> current = expand(held);
    return current && move_along(-solve(current->gradient), *current);
}

Subproblem::Sample Subproblem::sample(const Vector& point) {
    Vector gradient;
    const Evaluation smoothed = surrogate_->evaluator().evaluate(point, pass(Order::Gradient), &gradient);
    return with_proximal_term(point, smoothed, std::move(gradient));
}

/// With constraints, a large improvement excuses nothing, for the iterate must also become feasible. A loss that
/// interpolates acts as one.
double Subproblem::allowed_error(const Sample& at, const Accuracy& accuracy) const {
    const Problem& problem = workspace_->problem;
    const bool counts_improvement =
        std::isfinite(accuracy.reference) && !problem.has_constraints && !problem.interpolates();
    const double improvement = counts_improvement ? accuracy.reference - at.value : 0;
    return std::max({accuracy.negligible,
                     accuracy.trusts_estimate ? newton_settings.share_of_movement * at.movement : 0,
                     newton_settings.share_of_improvement * improvement});
}

double Subproblem::minimise(const Accuracy& accuracy) {
    DCMC_INVARIANT(c > 0 && sigma > 0);
    is_solved_ = true;
    Sample current;
    double error = infinity;
    if (accuracy.proven) { // The test often begins at the answer, and then needs no matrix.
        current = sample(iterate);
        if (error = proven_error(current); error <= accuracy.negligible) {
            return current.value - error;
        }
    }
    for (int step = 0; step < most_steps_; ++step) {
        std::optional<Sample> expanded = expand();
        if (!expanded) {
            return -infinity;
        }
        current = std::move(*expanded);
        if (step == 0) {
            residuals_.push_back(current.gradient.norm());
        }
        const bool moved = move_along(-solve(current.gradient), current);
        residuals_.push_back(current.gradient.norm());
        error = accuracy.proven ? proven_error(current) : current.gradient.dot(solve(current.gradient)) / 2;
        if (!moved || error <= allowed_error(current, accuracy) || deadline().has_passed()) {
            return current.value - error;
        }
    }
    is_solved_ = false;
    return current.value - error;
}

bool Subproblem::move_along(const Vector& direction, Sample& current) {
    const LinePoint origin{0, current.value, current.gradient.dot(direction)};
    if (!(origin.slope < 0) ||
        (direction.array().abs() <= line_search_settings.least_relative_step * iterate.array().abs()).all()) {
        return false;
    }
    Sample latest;
    const auto trial = [&](double step) {
        latest = sample(iterate + step * direction);
        return LinePoint{step, latest.value, latest.gradient.dot(direction)};
    };
    const double step = search_line(
        origin, trial, [&] { current = std::move(latest); },
        workspace_->problem.origin ? line_search_settings.most_lengthenings : 0);
    iterate += step * direction;
    const bool is_jammed = step < line_search_settings.jammed_step &&
                           step * direction.norm() <= line_search_settings.jammed_share * iterate.norm();
    return step > 0 && !is_jammed;
}

} // namespace dcmc::runtime
