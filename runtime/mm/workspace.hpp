// The memory in which one start at a time is taken down: evaluators of the objective and of its surrogates, and a
// Newton system. No result depends on what an earlier start left in it, so starts can go to any thread.

#pragma once

#include "runtime/evaluation/surrogate.hpp"
#include "runtime/mm/start.hpp"
#include "runtime/mm/tolerances.hpp"
#include "runtime/newton/newton_system.hpp"
#include "runtime/support/deadline.hpp"

#include <memory>
#include <optional>

namespace dcmc::runtime {

/// Counts and records an MM step that has just moved the start.
void log_step(const Problem& problem, const Options& options, Start& start, double surrogate,
              std::vector<double> newton_residuals);

/// Tells the options' observers what share of the work is done, in which stage, and the best objective.
void report_progress(const Options& options, double share, std::string_view stage, double objective);

/// The share to show after so many MM steps, which began at the first share. Their true number is unknown.
double progress_after(double first_share, std::int64_t steps);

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

    /// Each is made when first needed. The lifted one has the paper's auxiliary variables.
    Surrogate& surrogate();
    Surrogate& lifted_surrogate();
    /// For steps back to nonconvex constraints, which must leave the others' anchors and multipliers alone.
    Surrogate& restoring_surrogate();

    /// The objective and the violation, without smoothing.
    Evaluation exact(const Vector& point) { return objective.evaluate(point, {}); }

    /// The same for a trial point, which it first moves inside the bounds.
    Evaluation try_point(Vector& point) {
        problem.confine(point);
        return exact(point);
    }

    /// Draws a point that is outside the domain towards the program's inner point, until it is inside.
    void draw_inside(Vector& point);

    /// A relative tolerance in terms of the internal objective, kept above rounding error. A share of the options'
    /// tolerance gets that share of a frame's rounding floor.
    [[nodiscard]] double absolute_tolerance(double relative, double value) const;

    /// Whether the start has gone so far, or so long, that its units should be measured again.
    [[nodiscard]] bool has_outgrown_units(const Start& start) const;

    /// As the function of this name, with a report of progress.
    void log_step(Start& start, double surrogate, std::vector<double> newton_residuals) const;

    /// Whether the start may take no more steps.
    [[nodiscard]] bool is_spent(const Start& start) const;

private:
    Surrogate& prepared(Surrogate& surrogate);

    int threads_;
    std::optional<Surrogate> surrogate_;
    std::optional<Surrogate> lifted_surrogate_;
    std::optional<Surrogate> restoring_surrogate_;
};

} // namespace dcmc::runtime
