#pragma once

#include "runtime/evaluation/surrogate.hpp"
#include "runtime/newton/newton_system.hpp"
#include "runtime/solve.hpp"
#include "runtime/support/random.hpp"

#include <chrono>

namespace dcmc::runtime {

/// Steps keep to this violation of the constraints, in their units.
inline constexpr double feasibility_target = 1e-11;
/// A point that violates a constraint by more is not feasible.
inline constexpr double feasibility_tolerance = 1e-8;

/// Why a descent ended.
enum class Stop { Converged, Limit, Unbounded, Infeasible, Failed };

/// The state of one start.
struct Start {
    int index = 0;
    Random random{0};
    Vector point;
    /// The internal objective at `point`.
    double value = infinity;
    /// The temperature at which `point` was last fitted, or 0.
    double temperature = 0;
    /// The Levenberg-Marquardt damping.
    double damping = 1e-2;
    Stop stop = Stop::Converged;
    /// The point is likely to be stationary, and the workspace's model has the multipliers that show it.
    bool has_multipliers = false;
    Iterations iterations;
    std::vector<Step> history;
    /// The last MM step that moved the point.
    Vector last_step;
};

/// The time limit and the interrupt.
class Deadline {
public:
    explicit Deadline(const Options& options) : seconds_(options.time_limit), interrupt_(options.interrupt) {}

    [[nodiscard]] bool has_passed() const {
        return (interrupt_ != nullptr && interrupt_->load()) ||
               std::chrono::duration<double>(std::chrono::steady_clock::now() - began_).count() > seconds_;
    }

private:
    std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
    double seconds_;
    const std::atomic<bool>* interrupt_;
};

/// The working memory for one start at a time. It carries nothing from one start to the next.
class Workspace {
public:
    Workspace(const Problem& problem_to_solve, const Options& solve_options, const Deadline& solve_deadline,
              int threads);

    const Problem& problem;
    const Options& options;
    const Deadline& deadline;
    Evaluator objective;
    std::unique_ptr<NewtonSystem> system;
    /// If set, MM steps report progress, from this share of the work onwards.
    std::optional<double> progress;

    Surrogate& surrogate();
    Surrogate& lifted_surrogate();

    Evaluation exact(const Vector& point) { return objective.evaluate(point, {}); }

    /// Counts and records an MM step that has just moved the start.
    void log_step(Start& start, double surrogate, std::vector<double> newton_residuals) const;

    /// Whether the start may take no more steps.
    [[nodiscard]] bool is_spent(const Start& start) const;

private:
    int threads_;
    std::optional<Surrogate> surrogate_;
    std::optional<Surrogate> lifted_surrogate_;
};

/// The size of the objective that tolerances are relative to. An exact fit is judged against a
/// small share of the objective's unit, and a large constant in the objective hides nothing.
inline double scale_of(double value) {
    return std::clamp(std::abs(value), 1e-4, 1.0);
}

/// A relative tolerance in terms of the internal objective, kept above rounding error.
inline double absolute_tolerance(double relative, double value) {
    return std::max(relative * scale_of(value), 8e-15 * std::abs(value));
}

} // namespace dcmc::runtime
