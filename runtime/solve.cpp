#include "runtime/solve.hpp"

#include "runtime/certificate/feasibility.hpp"
#include "runtime/certificate/stationarity.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/feasible_step.hpp"
#include "runtime/finish.hpp"
#include "runtime/first_point.hpp"
#include "runtime/frame/interpolation.hpp"
#include "runtime/linear/linear_solve.hpp"
#include "runtime/linear/linear_suitability.hpp"
#include "runtime/network/suitability.hpp"
#include "runtime/placement/dissection.hpp"
#include "runtime/placement/hollows.hpp"
#include "runtime/referee/violation.hpp"
#include "runtime/result.hpp"
#include "runtime/search/inner_point.hpp"
#include "runtime/search/moves.hpp"
#include "runtime/search/overflow.hpp"
#include "runtime/search/placed_search.hpp"
#include "runtime/search/working_set.hpp"
#include "runtime/solve_network.hpp"
#include "runtime/solve_trimmed.hpp"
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
        Framed framed(context, theta, {.softens_loss = softens_loss, .is_for_test = true}, start);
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
    measure_on_raw_data(program, result);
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
    // The search has the objective to guide it, and may find a way into a nonconvex set where nothing else did.
    const bool may_be_found = first.finding == Feasibility::Finding::NotFound && guessed.has_nonconvex_constraints;
    if (first.finding != Feasibility::Finding::Feasible && !may_be_found) {
        return without_feasible_point(context, std::move(first));
    }
    auto [found, reached] = begins_in_frame(context, guessed, first.parameters)
                                ? std::pair(SearchResult{.starts = {StartSummary()}},
                                            Reached{.parameters = first.parameters, .goes_on = true})
                                : search(guessed, options, deadline);
    if (may_be_found) {
        Feasibility late = find_feasible(context, reached.parameters);
        if (late.finding != Feasibility::Finding::Feasible || !std::isfinite(found.best.value)) {
            return without_feasible_point(context, std::move(first));
        }
        first.parameters = std::move(late.parameters);
    }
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

/// Divisors first keep their signs. A search, or a start that has failed, is then run again with the poles open.
Result solve_inside_domain(Program program, const Options& options, const Deadline& deadline) {
    place_inner_point(program, options, deadline);
    const std::optional<Program> sided = without_pole_crossings(program);
    Result result = solve_in_general(sided ? *sided : program, options, deadline);
    const auto is_proved = [](const Result& own) {
        return own.status <= Status::WeaklyStationary || own.status == Status::Unbounded;
    };
    if (!sided || (options.starts == 1 && is_proved(result)) || deadline.has_passed()) {
        return result;
    }
    Result open = solve_in_general(program, options, deadline);
    open.iterations = result.iterations += open.iterations;
    const double margin = multistart_settings.tie * std::abs(result.objective);
    const bool is_lower = open.objective < result.objective - margin || result.status == Status::NoFeasiblePoint;
    const bool is_better = is_proved(open) == is_proved(result) ? is_lower : is_proved(open);
    return is_better || open.status == Status::Unbounded ? open : result;
}

Result solve_plain(const Program& program, const Options& options, const Deadline& deadline, SharedWork& shared) {
    const auto in_general = [&] {
        if (!linear::has_sparse_columns(program) && !program.has_guards()) {
            return solve_in_general(program, options, deadline);
        }
        Program dense = linear::with_dense_columns(program);
        return dense.has_guards() ? solve_inside_domain(std::move(dense), options, deadline)
                                  : solve_in_general(dense, options, deadline);
    };
    if (!linear::is_preferred(program, options)) {
        return in_general();
    }
    Result result = linear::solve_linear(program, options, deadline, shared.machinery);
    if (program.has_guards()) {
        measure_on_raw_data(program, result);
    }
    if (!passes_on(program, result)) {
        return result;
    }
    shared.machinery.reset();
    return linear::better_of(std::move(result), in_general());
}

Result certify_plain(const Program& program, std::vector<double> parameters, const Options& options,
                     const Deadline& deadline) {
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
    result = linear::has_sparse_columns(program)
                 ? certify_in_general(linear::with_dense_columns(program), std::move(result), options, deadline)
                 : certify_in_general(program, std::move(result), options, deadline);
    require_feasible_step(program, options, deadline, result);
    return result;
}

/// It refers to both.
PlainSolver plain_solver(const Options& options, const Deadline& deadline) {
    return {[&](const Program& program, const Options& own) {
                SharedWork unused;
                return solve_plain(program, own, deadline, unused);
            },
            [&](const Program& program, const std::vector<double>& theta) {
                return certify_plain(program, theta, options, deadline);
            }};
}

} // namespace

Result solve(const Program& program, const Options& options) {
    SharedWork unused;
    return solve(program, options, unused);
}

Result solve(const Program& program, const Options& given, SharedWork& shared) {
    Options options = with_thread_count(given);
    if (options.time_limit < infinity) {
        options.executor = nullptr;
    }
    const Deadline deadline(options);
    Result result = program.trimmed_share > 0
                        ? solve_trimmed(program, options, deadline, plain_solver(options, deadline))
                        : solve_plain(program, options, deadline, shared);
    require_feasible_step(program, options, deadline, result);
    return result;
}

Result certify(const Program& program, std::vector<double> parameters, const Options& given) {
    const Options options = with_thread_count(given);
    const Deadline deadline(options);
    parameters.resize(program.parameters.size());
    settle_averages(program, parameters);
    return program.trimmed_share > 0 ? certify_trimmed(program, parameters, options, plain_solver(options, deadline))
                                     : certify_plain(program, std::move(parameters), options, deadline);
}

} // namespace dcmc::runtime
