#include "runtime/search/sampling.hpp"

#include "runtime/mm/methods.hpp"
#include "runtime/mm/projection.hpp"
#include "runtime/placement/dissection.hpp"
#include "runtime/search/moves.hpp"
#include "runtime/search/placed_search.hpp"
#include "runtime/search/reduction.hpp"
#include "runtime/search/screening.hpp"
#include "runtime/search/settings.hpp"
#include "runtime/search/smoothed_descent.hpp"

namespace dcmc::runtime {
namespace {

/// The rows of the next sample, if one pays.
std::optional<Index> sample_size(const Problem& problem, const Options& options) {
    const SamplingSettings& settings = sampling_settings;
    const Index rows = problem.program->observations();
    const Index enough = std::max(settings.least_rows, settings.rows_per_parameter * problem.size());
    const bool only_given =
        start_count(*problem.program, options) == 1 && given_start(problem, options, Vector::Zero(problem.size()));
    if (options.method != Method::Auto || rows <= settings.least_saving * enough || only_given) {
        return std::nullopt;
    }
    return std::max(enough, rows / settings.thinning);
}

/// Makes the start feasible on all rows, and replaces it by the given one if that is better.
void carry_over(Workspace& workspace, Start& start) {
    start.temperature = sampling_settings.carry_over.temperature;
    if (!workspace.problem.program->is_convex()) {
        if (const std::optional<Anatomy> anatomy = anatomy_of(workspace.problem);
            anatomy && needs_only_placing(*anatomy)) {
            descend_placed(workspace, *anatomy, start);
        } else {
            descend_smoothed(workspace, start, sampling_settings.carry_over);
        }
    }
    make_feasible(workspace, start);
    if (const std::optional<Vector> given = given_start(workspace.problem, workspace.options, start.point)) {
        Start own{.random = start.random, .point = *given};
        make_feasible(workspace, own);
        start = is_better(own, start) ? own : start;
    }
}

/// An objective on a sample is not comparable with the answer's. So the starts are counted on the sample, and are then
/// evaluated on all rows. If one of them is lower there than the best, it takes its place.
void compare_on_all_rows(Workspace& workspace, SearchResult& result) {
    Start& best = result.best;
    for (int s = 0; s < std::ssize(result.starts); ++s) {
        if (result.parameters[s].size() == 0) {
            continue;
        }
        Vector point = workspace.problem.to_internal(result.parameters[s]);
        const Evaluation at = workspace.try_point(point);
        const bool is_feasible = at.violation <= feasibility_tolerance;
        result.starts[s] = {.objective = is_feasible ? workspace.problem.reported(at.value) : infinity};
        if (is_feasible && best.stop == Stop::Converged && at.value < best.value) {
            result.iterations += best.iterations;
            best = {
                .index = s, .random = best.random, .point = point, .value = at.value, .temperature = best.temperature};
        }
    }
}

} // namespace

SearchResult search_by_sampling(Workspace& workspace) { // NOLINT(misc-no-recursion): on ever smaller samples
    const Problem& problem = workspace.problem;
    const Options& options = workspace.options;
    const std::optional<Index> rows = sample_size(problem, options);
    if (!rows) {
        return multistart(problem, options, workspace.deadline);
    }
    const bool screens = suits_screening(problem);
    const Program sample = sample_observations(*problem.program, *rows, options.seed);
    const Problem small = scale(sample);
    Workspace small_workspace(small, options, workspace.deadline, options.threads);
    SearchResult result =
        screens ? multistart(small, options, workspace.deadline) : search_by_sampling(small_workspace);
    Start& start = result.best;
    if (result.sample_rows == 0 && result.starts.size() > 1) {
        result.sample_rows = *rows;
        result.starts[start.index].objective = small.reported(start.value);
        result.starts_at_best_in_sample = count_at_best(result.starts, small.reported(start.value));
    }
    if (screens) {
        cool_towards_kinks(small_workspace, start, *rows, *rows / sampling_settings.narrowest_band_divisor);
    } else if (start.stop == Stop::Converged && problem.program->is_convex()) {
        local_method(small_workspace, start)->descend(sampling_settings.tolerance);
    }
    result.iterations += start.iterations;

    // A sample can be unbounded or infeasible where all the rows are not. Its point is then of no use.
    const bool is_usable = start.stop == Stop::Converged || start.stop == Stop::Limit;
    const Vector point =
        is_usable ? problem.to_internal(small.to_parameters(start.point)) : Vector::Zero(problem.size());
    start = {.index = start.index, .random = start.random, .point = point};
    carry_over(workspace, start);
    result.starts[start.index].objective = problem.reported(start.value);
    result.parameters[start.index] = problem.to_parameters(start.point);
    if (result.sample_rows > 0) {
        compare_on_all_rows(workspace, result);
    }
    if (screens) {
        refine_by_screening(workspace, start);
    }
    return result;
}

} // namespace dcmc::runtime
