#include "runtime/mm/workspace.hpp"

#include "runtime/circuit/landmarks.hpp"
#include "runtime/mm/settings.hpp"

namespace dcmc::runtime {

void log_step(const Problem& problem, const Options& options, Start& start, double surrogate,
              std::vector<double> newton_residuals) {
    ++start.iterations.mm;
    start.history.push_back({problem.reported(start.value), problem.reported(surrogate), std::move(newton_residuals)});
    if (options.on_step) {
        options.on_step(start.index, start.history.back());
    }
}

void report_progress(const Options& options, double share, std::string_view stage, double objective) {
    if (options.on_stage) {
        options.on_stage(stage, objective);
    }
    if (options.on_progress) {
        options.on_progress(share);
    }
}

double progress_after(double first_share, std::int64_t steps) {
    constexpr int typical_steps = 30; // After so many, half of the rest is shown as done.
    return 1 - (1 - first_share) * typical_steps / static_cast<double>(typical_steps + steps);
}

Workspace::Workspace(const Problem& problem_to_solve, const Options& solve_options, const Deadline& solve_deadline,
                     int threads)
    : problem(problem_to_solve), options(solve_options), deadline(solve_deadline), objective(problem, threads),
      system(newton_system_for(problem)), threads_(threads) {}

Surrogate& Workspace::surrogate() {
    return surrogate_ ? *surrogate_ : prepared(surrogate_.emplace(problem, MajorantKind::Plain, threads_));
}

Surrogate& Workspace::lifted_surrogate() {
    return lifted_surrogate_ ? *lifted_surrogate_
                             : prepared(lifted_surrogate_.emplace(problem, MajorantKind::Lifted, threads_));
}

Surrogate& Workspace::restoring_surrogate() {
    return restoring_surrogate_ ? *restoring_surrogate_
                                : prepared(restoring_surrogate_.emplace(problem, MajorantKind::Linearised, threads_));
}

void Workspace::draw_inside(Vector& point) {
    const std::optional<Vector> theta = inner_point_of(*problem.program);
    if (!theta) {
        return;
    }
    const Vector inner = problem.to_internal(*theta);
    const auto is_inside = [&] {
        const Evaluation at = try_point(point);
        return std::isfinite(at.value) && at.violation < infinity;
    };
    for (int halving = 0; !is_inside() && halving <= domain_settings.most_halvings; ++halving) {
        point = halving < domain_settings.most_halvings ? (point + inner) / 2 : inner;
    }
}

Surrogate& Workspace::prepared(Surrogate& surrogate) {
    if (problem.origin) {
        surrogate.anchor_at_origin(objective);
    }
    return surrogate;
}

double Workspace::absolute_tolerance(double relative, double value) const {
    const double rounding = objective_rounding * std::abs(value);
    if (!problem.origin) {
        return std::max(relative * scale_of(value), rounding);
    }
    const double share = relative >= options.tolerance ? 1 : relative / options.tolerance;
    return std::max({relative * problem.origin->size, rounding, share * problem.origin->rounding});
}

bool Workspace::has_outgrown_units(const Start& start) const {
    const UnitSettings& settings = unit_settings;
    const std::int64_t steps = start.iterations.mm - start.steps_before_units;
    if (problem.program->is_convex() && options.method == Method::Auto && steps >= settings.most_convex_steps) {
        return true;
    }
    if (problem.origin) {
        return steps >= settings.most_steps_in_frame || -start.value > settings.most_gain_in_frame;
    }
    return steps >=
               (options.method == Method::Auto ? settings.most_guessed_steps : settings.most_guessed_paper_steps) ||
           -start.value > settings.most_guessed_gain;
}

void Workspace::log_step(Start& start, double surrogate, std::vector<double> newton_residuals) const {
    runtime::log_step(problem, options, start, surrogate, std::move(newton_residuals));
    if (progress) {
        report_progress(options, progress_after(*progress, start.iterations.mm), "descent",
                        problem.reported(start.value));
    }
}

bool Workspace::is_spent(const Start& start) const {
    return start.iterations.mm >= options.max_iterations || deadline.has_passed();
}

} // namespace dcmc::runtime
