#include "runtime/solve.hpp"

#include "runtime/certificate/feasibility.hpp"
#include "runtime/certificate/stationarity.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/finish.hpp"
#include "runtime/frame/interpolation.hpp"
#include "runtime/linear/linear_solve.hpp"
#include "runtime/linear/linear_suitability.hpp"
#include "runtime/network/suitability.hpp"
#include "runtime/placement/dissection.hpp"
#include "runtime/placement/hollows.hpp"
#include "runtime/referee/violation.hpp"
#include "runtime/result.hpp"
#include "runtime/search/moves.hpp"
#include "runtime/search/overflow.hpp"
#include "runtime/search/placed_search.hpp"
#include "runtime/search/working_set.hpp"
#include "runtime/solve_network.hpp"
#include "runtime/support/parallel.hpp"

#include <algorithm>
#include <cmath>

namespace dcmc::runtime {
namespace {

Options with_thread_count(Options options) {
    options.threads = options.threads > 0 ? options.threads : available_threads();
    return options;
}

void note_hollows(const Problem& plain, Result& result) {
    if (result.status == Status::Stationary || result.status == Status::WeaklyStationary) {
        result.hollows = hollows_at(plain, result.parameters);
    }
}

/// The given start if there is one, and otherwise 0, is made feasible before anything is solved. A search may run to
/// numbers so large that a contradiction is within their rounding.
Feasibility first_feasible_point(const Context& context) {
    const Problem& plain = context.plain;
    const Vector zero = Vector::Zero(plain.size());
    Feasibility found = find_feasible(context, zero);
    if (const std::optional<Vector> given = given_parameters(*plain.program, context.options, zero);
        given && found.finding != Feasibility::Finding::Infeasible) {
        Feasibility own = find_feasible(context, *given);
        own.iterations += found.iterations;
        found.iterations = own.iterations;
        return own.finding == Feasibility::Finding::Feasible ? own : found;
    }
    return found;
}

Result without_feasible_point(const Context& context, Feasibility found) {
    Result result{.status = Status::Infeasible,
                  .parameters = {found.parameters.begin(), found.parameters.end()},
                  .iterations = found.iterations,
                  .starts = {StartSummary()}};
    if (found.finding == Feasibility::Finding::NotFound) {
        result.status = context.deadline.has_passed() ? Status::LimitReached : Status::NoFeasiblePoint;
    }
    result.certificate.conflicts = std::move(found.conflicts);
    measure_on_raw_data(*context.plain.program, result);
    return result;
}

/// A convex solve needs no search, and begins in a frame if its first feasible point shows the guess to be wrong.
bool begins_in_frame(const Context& context, const Problem& guessed, const Vector& feasible) {
    const Program& program = *guessed.program;
    if (!program.is_convex() || start_count(program, context.options) > 1) {
        return false;
    }
    return (guessed.has_constraints &&
            guessed.to_internal(feasible).lpNorm<Eigen::Infinity>() > unit_settings.most_guessed_distance) ||
           (may_interpolate(program) &&
            frame_at(context.plain, feasible).frame_origin().needed_slope < unit_settings.least_guessed_slope);
}

/// The search's workspace is given up before a frame takes its own.
std::pair<SearchResult, Reached> search(const Problem& guessed, const Options& options, const Deadline& deadline) {
    Workspace workspace(guessed, options, deadline, options.threads);
    SearchResult found = search_with_working_sets(workspace);
    workspace.progress = found.progress;
    Reached reached = descend_in_guessed_units(workspace, found.best);
    return {std::move(found), std::move(reached)};
}

/// Knots and centres are better put on the rows than annealed, however many they are.
bool only_needs_placing(const Problem& problem) {
    const std::optional<Anatomy> anatomy = anatomy_of(problem);
    return anatomy && needs_only_placing(*anatomy);
}

Result solve_as_network(const Context& context) {
    Feasibility first = first_feasible_point(context);
    if (first.finding != Feasibility::Finding::Feasible) {
        return without_feasible_point(context, std::move(first));
    }
    Result result = solve_network(context.plain, context.options, context.deadline, first.parameters);
    note_hollows(context.plain, result);
    result.iterations += first.iterations;
    return result;
}

/// Of a feasible point with a finite objective.
void test_with_frames(const Context& context, const Vector& theta, Result& result) {
    const Program& program = *context.plain.program;
    Start start{.random = Random(context.options.seed)};
    const auto test = [&](bool softens_loss) {
        Framed framed(context, theta, {.softens_loss = softens_loss}, start);
        return test_stationarity(framed.workspace, start);
    };
    Verdict verdict = test(true);
    if (verdict.finding == Verdict::Finding::Unresolved && may_interpolate(program)) {
        verdict = test(false);
    }
    verdict.certificate.violation = result.certificate.violation;
    verdict.certificate.violated = result.certificate.violated;
    result.status = status_of(program, verdict.finding, context.deadline);
    result.certificate = std::move(verdict.certificate);
    result.iterations = start.iterations;
    note_hollows(context.plain, result);
}

/// Whether the general solver should try what the solver for linear forms has left open.
bool passes_on(const Program& program, const Result& result) {
    return (result.status == Status::NumericalFailure || result.status == Status::WeaklyStationary) &&
           linear::affords_general_solver(program);
}

/// The columns must be dense.
Result solve_in_general(const Program& program, Options options, const Deadline& deadline) {
    if (is_network(program, options)) {
        if (const Problem plain = scale(program, Maps::Plain); !only_needs_placing(plain)) {
            return solve_as_network({plain, options, deadline});
        }
    }
    if (const std::optional<Vector> start = start_without_overflow(program, options, deadline)) {
        options.first_start.assign(start->begin(), start->end());
    }
    const Problem guessed = scale(program);
    const std::optional<Problem> plain =
        guessed.has_whitened_maps ? std::optional(scale(program, Maps::Plain)) : std::nullopt;
    const Context context{plain ? *plain : guessed, options, deadline};

    Feasibility first = first_feasible_point(context);
    if (first.finding != Feasibility::Finding::Feasible) {
        return without_feasible_point(context, std::move(first));
    }
    auto [found, reached] = begins_in_frame(context, guessed, first.parameters)
                                ? std::pair(SearchResult{.starts = {StartSummary()}},
                                            Reached{.parameters = first.parameters, .goes_on = true})
                                : search(guessed, options, deadline);
    Result result = finish(context, found.best, std::move(reached), first.parameters);
    measure_on_raw_data(program, result);
    note_hollows(context.plain, result);
    record_search(std::move(found), result);
    result.iterations += first.iterations;
    return result;
}

/// The result has a feasible point with its finite objective. The columns must be dense.
Result certify_in_general(const Program& program, Result result, const Options& options, const Deadline& deadline) {
    const Problem plain = scale(program, Maps::Plain);
    const Context context{plain, options, deadline};
    const Vector theta = Eigen::Map<const Vector>(result.parameters.data(), plain.size());
    const bool is_large_network = is_network(program, {}) && is_large(program);
    if (!is_large_network || affords_dense_finish(program)) {
        test_with_frames(context, theta, result);
    }
    if (is_large_network && !affords_dense_finish(program)) {
        return certify_network(context, theta);
    }
    if (is_large_network && result.status > Status::WeaklyStationary && may_end_nearly(plain, options)) {
        Result rough = certify_network(context, theta);
        return rough.status == Status::NearlyStationary ? rough : result;
    }
    return result;
}

} // namespace

Result solve(const Program& program, const Options& options) {
    SharedWork unused;
    return solve(program, options, unused);
}

Result solve(const Program& program, const Options& given, SharedWork& shared) {
    const Options options = with_thread_count(given);
    const Deadline deadline(options);
    const auto in_general = [&] {
        return linear::has_sparse_columns(program)
                   ? solve_in_general(linear::with_dense_columns(program), options, deadline)
                   : solve_in_general(program, options, deadline);
    };
    if (!linear::is_preferred(program, options)) {
        return in_general();
    }
    Result result = linear::solve_linear(program, options, deadline, shared.machinery);
    if (!passes_on(program, result)) {
        return result;
    }
    shared.machinery.reset();
    return linear::better_of(std::move(result), in_general());
}

Result certify(const Program& program, std::vector<double> parameters, const Options& given) {
    const Options options = with_thread_count(given);
    const Deadline deadline(options);
    parameters.resize(program.parameters.size());
    Result result{.status = Status::NotStationary, .parameters = std::move(parameters)};
    measure_on_raw_data(program, result);
    if (!violation_at(program, result.parameters).is_feasible()) {
        return result;
    }
    if (!std::isfinite(result.objective)) {
        result.status = Status::NumericalFailure;
        return result;
    }
    if (linear::is_preferred(program, {})) {
        Result own = linear::certify_linear(program, result.parameters, options, deadline);
        if (!passes_on(program, own)) {
            return own;
        }
    }
    return linear::has_sparse_columns(program)
               ? certify_in_general(linear::with_dense_columns(program), std::move(result), options, deadline)
               : certify_in_general(program, std::move(result), options, deadline);
}

} // namespace dcmc::runtime
