#include "runtime/mm/workspace.hpp"

namespace dcmc::runtime {

Engine::Engine(const Problem& problem_to_solve, const Options& solve_options, const Deadline& solve_deadline,
               int threads)
    : problem(problem_to_solve), options(solve_options), deadline(solve_deadline), objective(problem, threads),
      matrix(NewtonMatrix::for_problem(problem)), threads_(threads) {}

ConvexModel& Engine::model() {
    return model_ ? *model_ : model_.emplace(problem, false, threads_);
}

ConvexModel& Engine::lifted_model() {
    return lifted_model_ ? *lifted_model_ : lifted_model_.emplace(problem, true, threads_);
}

void Engine::log_step(Run& run, double surrogate, std::vector<double> newton_residuals) const {
    ++run.iterations.mm;
    run.history.push_back({problem.reported(run.value), problem.reported(surrogate), std::move(newton_residuals)});
    if (options.on_step) {
        options.on_step(run.index, run.history.back());
    }
    if (progress && options.on_progress) { // The number of steps is unknown; 30 is typical.
        options.on_progress(1 - (1 - *progress) * 30 / static_cast<double>(30 + run.iterations.mm));
    }
}

bool Engine::is_spent(const Run& run) const {
    return run.iterations.mm >= options.max_iterations || deadline.has_passed();
}

} // namespace dcmc::runtime
