#include "runtime/search/smoothed_descent.hpp"

#include "runtime/evaluation/expansion.hpp"

namespace dcmc::runtime {
namespace {

/// A gradient costs a fraction of a Newton matrix, so each matrix also serves up to this many quasi-Newton steps.
constexpr int secant_steps = 6;

class SmoothedDescent {
public:
    SmoothedDescent(Workspace& workspace, Start& start, double temperature, double tolerance)
        : workspace_(workspace), start_(start), matrix_(*workspace.system), temperature_(temperature),
          tolerance_(tolerance) {}

    /// One Newton matrix, and the steps that it serves. False when they gain too little.
    bool step() {
        secants_.clear();
        Expansion expansion(workspace_.objective, start_.point, pass(Order::Hessian));
        matrix_.pull(expansion, Precision::Single);
        value_ = expansion.total().value;
        gradient_ = expansion.gradient();
        ++start_.iterations.search;
        const double before = value_;
        if (!damped_step() || before - value_ < negligible()) {
            return false;
        }
        for (int k = 0; k < secant_steps; ++k) {
            const Trial trial = attempt(secant_direction());
            if (trial.fall > 0) {
                accept(trial);
            }
            if (trial.fall < negligible()) {
                break;
            }
        }
        return true;
    }

private:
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

    [[nodiscard]] Pass pass(Order order) const { return {Smoothing::Soft, order, 1 / temperature_, 10 / temperature_}; }
    [[nodiscard]] double negligible() const { return tolerance_ * scale_of(value_); }

    Trial attempt(Vector move) {
        Trial trial{std::move(move)};
        trial.promise = (start_.damping * trial.move.squaredNorm() - gradient_.dot(trial.move)) / 2;
        const double fall =
            value_ -
            workspace_.objective.evaluate(start_.point + trial.move, pass(Order::Gradient), &trial.gradient).value;
        trial.fall = std::isfinite(fall) ? fall : -infinity;
        return trial;
    }

    void accept(const Trial& trial) {
        Vector change = trial.gradient - gradient_ + start_.damping * trial.move;
        if (const double product = change.dot(trial.move); product > 0.1 * -gradient_.dot(trial.move)) {
            secants_.push_back({trial.move, std::move(change), product});
        }
        start_.point += trial.move;
        value_ -= trial.fall;
        gradient_ = trial.gradient;
    }

    /// Levenberg-Marquardt: raises the damping until the objective falls.
    bool damped_step() {
        for (int failures = 0; failures < 8 && matrix_.set_shift(start_.damping); ++failures) {
            const Trial trial = attempt(-matrix_.solve(gradient_, 0));
            if (trial.fall > 1e-3 * trial.promise) {
                accept(trial);
                // Nielsen's rule: the damping falls by up to 3 times when the model was right.
                const double share = std::min(trial.fall / trial.promise, 1.0);
                start_.damping = std::max(start_.damping * std::max(1.0 / 3, 1 - std::pow(2 * share - 1, 3)), 1e-7);
                return true;
            }
            if (trial.promise < negligible()) {
                break;
            }
            start_.damping = std::min(start_.damping * (failures == 0 ? 3 : 8), 1e8);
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
        direction = matrix_.solve(direction, 0);
        for (std::size_t k = 0; k < secants_.size(); ++k) {
            direction += (weights[k] - secants_[k].change.dot(direction) / secants_[k].product) * secants_[k].move;
        }
        return direction;
    }

    Workspace& workspace_;
    Start& start_;
    NewtonSystem& matrix_;
    double temperature_;
    double tolerance_;
    double value_ = 0;
    Vector gradient_;
    std::vector<Secant> secants_;
};

} // namespace

void descend_smoothed(Workspace& workspace, Start& start, double temperature, int steps, double tolerance) {
    SmoothedDescent descent(workspace, start, temperature, tolerance);
    for (bool gains = true; gains && steps > 0 && !workspace.deadline.has_passed(); --steps) {
        gains = descent.step();
    }
    start.temperature = temperature;
    start.value = workspace.exact(start.point).value;
}

} // namespace dcmc::runtime
