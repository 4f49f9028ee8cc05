#include "runtime/search/smoothed_descent.hpp"

#include "runtime/evaluation/expansion.hpp"
#include "runtime/support/invariant.hpp"

namespace dcmc::runtime {
namespace {

class SmoothedDescent {
public:
    SmoothedDescent(Workspace& workspace, Start& start, double temperature, double tolerance)
        : workspace_(workspace), start_(start), system_(*workspace.system), temperature_(temperature),
          tolerance_(tolerance) {}

    /// One Newton matrix, and the steps that it serves. False when they gain too little.
    bool step() {
        secants_.clear();
        Expansion expansion(workspace_.objective, start_.point, pass(Order::Hessian));
        if (workspace_.problem.has_bounds) {
            hold_at_bounds(expansion);
        }
        system_.pull(expansion, Precision::Single);
        value_ = expansion.total().value;
        gradient_ = expansion.gradient();
        ++start_.iterations.search;
        const double before = value_;
        if (runs_away() || !damped_step() || before - value_ < negligible()) {
            return false;
        }
        for (int k = 0; k < settings.secant_steps; ++k) {
            const Trial trial = attempt(secant_direction());
            if (trial.fall > 0) {
                accept(trial);
            }
            if (trial.fall < negligible() || runs_away()) {
                break;
            }
        }
        return true;
    }

private:
    static constexpr const SmoothedDescentSettings& settings = smoothed_descent_settings;

    struct Trial {
        Vector move;
        Vector gradient;
        double promise = 0;
        double fall = 0;
    };

    /// A move s, and the change y of the damped gradient along it.
    struct Secant {
        Vector move;
        Vector change;
        double product;
    };

    [[nodiscard]] Pass pass(Order order) const {
        return {.smoothing = Smoothing::Soft,
                .order = order,
                .sigma = 1 / temperature_,
                .constraint_sigma = settings.constraint_stiffness / temperature_};
    }
    [[nodiscard]] bool runs_away() const { return value_ < settings.runaway_objective; }
    [[nodiscard]] double negligible() const { return tolerance_ * scale_of(value_); }

    /// Holds the parameters on bounds that the gradient would take outside.
    void hold_at_bounds(Expansion& expansion) {
        const Problem& problem = workspace_.problem;
        workspace_.objective.evaluate(start_.point, pass(Order::Gradient), &gradient_);
        const Vector slopes = problem.coordinates.to_internal.transpose() * gradient_;
        const Vector theta = problem.to_parameters(start_.point);
        for (Index j = 0; j < theta.size(); ++j) {
            const Interval bounds = problem.program->parameters[j].bounds;
            const double room = slopes[j] > 0 ? theta[j] - bounds.low : bounds.high - theta[j];
            if (room > settings.bound_width * problem.coordinates.parameter_units[j]) {
                continue;
            }
            if (const auto row = problem.coordinates.to_parameters.row(j); row.nonZeros() == 1) {
                expansion.hold(j);
            } else {
                expansion.hold(Vector(row.transpose()));
            }
        }
    }

    [[nodiscard]] double violation_at(const Vector& point) const {
        return workspace_.problem.has_other_constraints
                   ? workspace_.objective.evaluate(point, {.constraints_only = true}).violation
                   : 0;
    }

    /// A penalty cannot hold an objective that falls faster than it rises, so no trial goes far outside.
    Trial attempt(Vector move) {
        Trial trial{std::move(move)};
        trial.promise = (start_.damping * trial.move.squaredNorm() - gradient_.dot(trial.move)) / 2;
        trial.fall = -infinity;
        Vector point = start_.point + trial.move;
        if (workspace_.problem.has_bounds) {
            workspace_.problem.confine(point);
            trial.move = point - start_.point;
        }
        if (const double violation = violation_at(point);
            violation <= settings.most_violation || violation <= violation_at(start_.point)) {
            const double fall =
                value_ - workspace_.objective.evaluate(point, pass(Order::Gradient), &trial.gradient).value;
            trial.fall = std::isfinite(fall) ? fall : -infinity;
        }
        return trial;
    }

    void accept(const Trial& trial) {
        Vector change = trial.gradient - gradient_ + start_.damping * trial.move;
        if (const double product = change.dot(trial.move);
            product > settings.least_slope_change * -gradient_.dot(trial.move)) {
            secants_.push_back({trial.move, std::move(change), product});
        }
        start_.point += trial.move;
        value_ -= trial.fall;
        gradient_ = trial.gradient;
    }

    /// Levenberg-Marquardt: raises the damping until the objective falls.
    bool damped_step() {
        for (int failures = 0; failures < settings.most_failures && system_.set_shift(start_.damping); ++failures) {
            const Trial trial = attempt(-system_.solve(gradient_, settings.linear_tolerance));
            if (trial.fall > settings.share_to_accept * trial.promise) {
                accept(trial);
                // Nielsen's rule: the damping stays if half of the promise was kept, and falls if more was.
                const double share = std::min(trial.fall / trial.promise, 1.0);
                const double factor = std::max(settings.fastest_fall, 1 - std::pow(2 * share - 1, 3));
                start_.damping = std::max(start_.damping * factor, settings.least_damping);
                return true;
            }
            if (trial.promise < negligible()) {
                break;
            }
            const double growth = failures == 0 ? settings.first_growth : settings.later_growth;
            start_.damping = std::min(start_.damping * growth, settings.largest_damping);
        }
        return false;
    }

    /// The two loops of L-BFGS, around the factored Newton matrix.
    [[nodiscard]] Vector secant_direction() const {
        Vector direction = -gradient_;
        std::vector<double> weights(secants_.size());
        for (std::size_t k = secants_.size(); k-- > 0;) {
            weights[k] = secants_[k].move.dot(direction) / secants_[k].product;
            direction -= weights[k] * secants_[k].change;
        }
        direction = system_.solve(direction, settings.linear_tolerance);
        for (std::size_t k = 0; k < secants_.size(); ++k) {
            direction += (weights[k] - secants_[k].change.dot(direction) / secants_[k].product) * secants_[k].move;
        }
        return direction;
    }

    Workspace& workspace_;
    Start& start_;
    NewtonSystem& system_;
    double temperature_;
    double tolerance_;
    double value_ = 0;
    Vector gradient_;
    std::vector<Secant> secants_;
};

} // namespace

void descend_smoothed(Workspace& workspace, Start& start, const SmoothedEffort& effort) {
    DCMC_INVARIANT(effort.temperature > 0);
    workspace.problem.confine(start.point);
    workspace.draw_inside(start.point);
    SmoothedDescent descent(workspace, start, effort.temperature, effort.tolerance);
    for (int step = 0; step < effort.most_steps && !workspace.deadline.has_passed(); ++step) {
        if (!descent.step()) {
            break;
        }
    }
    start.temperature = effort.temperature;
    start.value = workspace.exact(start.point).value;
}

} // namespace dcmc::runtime
