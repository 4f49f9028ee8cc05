#include "runtime/solve.hpp"

#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/finish.hpp"
#include "runtime/search/sampling.hpp"
#include "runtime/search/working_set.hpp"
#include "runtime/support/parallel.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace dcmc::runtime {
namespace {

/// Two objectives that differ by this share of their scale are the same answer. Starts are ranked no more finely.
constexpr double same_objective = 1e-4;
/// The relative error of an objective from raw columns, whose offsets may cancel several digits.
constexpr double raw_rounding = 1e-10;

Options with_thread_count(Options options) {
    options.threads = options.threads > 0 ? options.threads : available_threads();
    return options;
}

/// The largest violation, in the model's units.
void measure_violation(const Program& program, Result& result) {
    for (const Term& term : program.terms) {
        if (!term.is_constraint()) {
            continue;
        }
        std::vector<double> values = evaluate_rows(term, result.parameters);
        if (term.averaged) {
            values = {std::inner_product(values.begin(), values.end(), term.weights->begin(), 0.0)};
        }
        for (const double value : values) {
            const double violation = term.role == Role::Equality ? std::abs(value) : value;
            if (violation > result.certificate.violation) {
                result.certificate.violation = violation;
                result.certificate.violated = term.label;
            }
        }
    }
}

/// Sets the objective and the violation from the raw data, as a user would check them. If rounding has made the
/// parameters a different point from the one that was tested, the test is void.
void measure(const Problem& problem, double internal_value, Result& result) {
    const Program& program = *problem.program;
    settle_averages(program, result.parameters);
    result.objective = raw_objective(program, result.parameters);
    measure_violation(program, result);
    const double drift = std::abs(result.objective - problem.reported(internal_value));
    const double allowed =
        same_objective * scale_of(internal_value) * problem.objective_unit + raw_rounding * std::abs(result.objective);
    if (!(drift <= allowed && std::isfinite(result.objective)) && result.status <= Status::WeaklyStationary) {
        result.status = Status::NumericalFailure;
    }
}

} // namespace

Result solve(const Program& program, const Options& given) {
    const Options options = with_thread_count(given);
    const Deadline deadline(options);
    const Problem problem = scale(program);
    Workspace workspace(problem, options, deadline, options.threads);
    SearchResult found =
        suits_working_set(program, options) ? search_working_sets(workspace) : search_by_sampling(workspace);
    workspace.progress = found.progress;
    Result result = finish(workspace, found.best);
    measure(problem, found.best.value, result);

    result.iterations = found.iterations;
    result.iterations += found.best.iterations;
    result.starts = std::move(found.starts);
    result.starts[found.best.index] = {result.objective, true};
    const double nearby = same_objective * scale_of(found.best.value) * problem.objective_unit;
    result.starts_at_best = static_cast<int>(std::ranges::count_if(
        result.starts, [&](const StartSummary& start) { return start.objective <= result.objective + nearby; }));
    return result;
}

Result certify(const Program& program, std::vector<double> parameters, const Options& given) {
    const Options options = with_thread_count(given);
    const Deadline deadline(options);
    const Problem problem = scale(program);
    Workspace workspace(problem, options, deadline, options.threads);
    parameters.resize(program.parameters.size());
    settle_averages(program, parameters);
    const Vector theta = Eigen::Map<const Vector>(parameters.data(), problem.size());

    Start start;
    start.random = Random(options.seed);
    start.point = problem.to_internal(theta);
    const Evaluation at = workspace.exact(start.point);
    start.value = at.value;
    Verdict verdict;
    if (at.violation > feasibility_tolerance) {
        verdict.finding = Verdict::Finding::Descends;
    } else if (std::isfinite(at.value)) {
        Subproblem subproblem(workspace, workspace.surrogate(), start);
        workspace.surrogate().anchor(workspace.objective, start.point);
        subproblem.reset_multipliers();
        verdict = test_stationarity(workspace, start, subproblem);
    }
    Result result = conclude(workspace, start, theta, verdict);
    result.iterations = start.iterations;
    measure(problem, start.value, result);
    return result;
}

} // namespace dcmc::runtime
