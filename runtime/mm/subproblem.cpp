#include "runtime/mm/subproblem.hpp"

#include "runtime/evaluation/expansion.hpp"

namespace dcmc::runtime {
namespace {

constexpr int max_newton_steps = 40;

/// A convex function along a line.
struct LinePoint {
    double step;
    double value;
    double slope;
};

/// Where the slope vanishes, if it is constant over one end of the bracket and linear over the rest.
/// That is exact for a quadratic, and for a line that starts into a smoothed kink.
double interpolate(const LinePoint& low, const LinePoint& high) {
    const double width = high.step - low.step;
    if (!std::isfinite(high.value) || !std::isfinite(high.slope)) {
        return low.step + 0.1 * width;
    }
    const double secant = low.slope / (low.slope - high.slope);
    const double rise = (high.slope - low.slope) * width;
    const bool trust_values = rise > 1e-12 * std::abs(low.value);
    const double tangents_meet = trust_values ? (high.slope * width - (high.value - low.value)) / rise : 0.5;
    const double meet = std::clamp(tangents_meet, 1e-6, 1 - 1e-6);
    return low.step + width * (meet > 0.5 ? (2 * meet - 1) + (2 - 2 * meet) * secant : 2 * meet * secant);
}

} // namespace

Subproblem::Subproblem(Workspace& workspace, Surrogate& surrogate, Start& start)
    : centre(start.point), iterate(start.point), workspace_(&workspace), surrogate_(&surrogate), start_(&start) {}

Pass Subproblem::pass(Order order) const {
    return {Smoothing::Proximal, order, sigma, sigma, constraints_only};
}

void Subproblem::reset_multipliers() {
    const double temperature = start_->temperature;
    surrogate_->evaluator().store_multipliers(
        iterate, temperature > 0 ? Pass{Smoothing::Soft, Order::Gradient, 1 / temperature, 1e-9} : Pass{});
}

void Subproblem::calibrate_multipliers() {
    // So stiff a kink outweighs all else in its coordinate, and the Newton matrix is diagonal there.
    constexpr double probe = 1e-15;
    const double usual = std::exchange(sigma, 1e12);
    surrogate_->evaluator().store_multipliers(iterate, {Smoothing::Soft, Order::Gradient, sigma, 1e-9});
    const Vector on_kink = (iterate.array() == 0).cast<double>();
    const Vector gradient = sample(iterate).gradient;
    const Vector curvature = (sample(iterate + probe * on_kink).gradient - gradient) / probe;
    const Vector step = (curvature.array() * on_kink.array() > 1e3).select(-gradient.cwiseQuotient(curvature), 0.0);
    surrogate_->evaluator().store_multipliers(iterate + step, pass(Order::Gradient));
    sigma = usual;
}

void Subproblem::update_multipliers() {
    surrogate_->evaluator().store_multipliers(iterate, pass(Order::Gradient));
}

Subproblem::Sample Subproblem::with_proximal_term(const Vector& point, const Evaluation& smoothed,
                                                  Vector gradient) const {
    gradient += c * (point - centre);
    return {smoothed.value + c / 2 * (point - centre).squaredNorm(), smoothed.movement, std::move(gradient)};
}

Subproblem::Sample Subproblem::sample(const Vector& point) {
    Vector gradient;
    const Evaluation smoothed = surrogate_->evaluator().evaluate(point, pass(Order::Gradient), &gradient);
    return with_proximal_term(point, smoothed, std::move(gradient));
}

double Subproblem::minimise(const Accuracy& accuracy) {
    NewtonSystem& matrix = *workspace_->system;
    const auto bound = [&](const Sample& at) { return at.gradient.squaredNorm() / (2 * c); };
    // Solving further is wasted while the multipliers are further off than the iterate.
    const auto allowance = [&](const Sample& at) {
        const double improvement = std::isfinite(accuracy.reference) ? accuracy.reference - at.value : 0;
        return std::max(
            {accuracy.negligible, 0.1 * at.movement, workspace_->problem.has_constraints ? 0 : 0.1 * improvement});
    };

    Sample current;
    double remaining = infinity;
    if (accuracy.proven) {
        current = sample(iterate);
        if (remaining = bound(current); remaining <= accuracy.negligible) {
            return current.value - remaining;
        }
    }
    for (int step = 0; step < max_newton_steps; ++step) {
        Expansion expansion(surrogate_->evaluator(), iterate, pass(Order::Hessian));
        matrix.pull(expansion, Precision::Double);
        current = with_proximal_term(iterate, expansion.total(), expansion.gradient());
        if (!std::isfinite(current.value) || !current.gradient.allFinite() || !matrix.set_shift(c)) {
            return -infinity;
        }
        if (step == 0) {
            residuals_.push_back(current.gradient.norm());
        }
        ++start_->iterations.newton;
        const bool moved = search_line(-matrix.solve(current.gradient, 0), current);
        residuals_.push_back(current.gradient.norm());
        remaining = accuracy.proven ? bound(current) : current.gradient.dot(matrix.solve(current.gradient, 0)) / 2;
        if (!moved || remaining <= allowance(current) || workspace_->deadline.has_passed()) {
            break;
        }
    }
    return current.value - remaining;
}

/// Takes the full step unless the function has turned up by its end. Slopes decide rather than
/// values, because near the answer values differ by less than their rounding error.
bool Subproblem::search_line(const Vector& direction, Sample& current) {
    const LinePoint origin{0, current.value, current.gradient.dot(direction)};
    if (!(origin.slope < 0) || direction.norm() <= 1e-16 * iterate.norm()) {
        return false;
    }
    const double rounding = 1e-14 * std::abs(origin.value);
    LinePoint low = origin;
    LinePoint high{infinity, infinity, infinity};
    double step = 1;
    int overshoots = 0;
    for (int trial = 0; trial < 30; ++trial) {
        Sample next = sample(iterate + step * direction);
        const LinePoint here{step, next.value, next.gradient.dot(direction)};
        const bool finite = std::isfinite(here.value) && std::isfinite(here.slope);
        const bool falling = finite && here.slope <= 0;
        const bool level = finite && std::abs(here.slope) <= -0.25 * origin.slope &&
                           here.value <= origin.value + 1e-4 * step * origin.slope + rounding;
        if (falling || level) {
            low = here;
            current = std::move(next);
        } else {
            high = here;
        }
        if (level || (falling && trial == 0)) {
            break;
        }
        // Where one end keeps moving the interpolation is wrong, as it is for exp: shrink the bracket.
        overshoots = falling ? std::min(overshoots, 0) - 1 : std::max(overshoots, 0) + 1;
        step = interpolate(low, high);
        if (overshoots >= 2) {
            step = std::min(step, low.step + (high.step - low.step) / (overshoots * overshoots));
        } else if (overshoots <= -2) {
            step = std::max(step, std::sqrt(low.step * high.step));
        }
    }
    iterate += low.step * direction;
    return low.step > 0;
}

} // namespace dcmc::runtime
