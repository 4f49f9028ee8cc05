#include "runtime/search.hpp"

#include "runtime/descent.hpp"
#include "runtime/exact.hpp"
#include "runtime/feasibility.hpp"
#include "runtime/parallel.hpp"
#include "runtime/smoothed_descent.hpp"
#include "runtime/tune.hpp"

#include <deque>

namespace dcmc::runtime {

std::optional<Vector> given_start(const Problem& problem, const Options& options, const Vector& fallback) {
    Vector theta = problem.to_parameters * fallback;
    bool given = false;
    for (Index j = 0; j < theta.size(); ++j) {
        const bool overridden = j < std::ssize(options.first_start) && options.first_start[j];
        const std::optional<double> value = overridden ? options.first_start[j] : problem.program->parameters[j].start;
        theta[j] = value.value_or(theta[j]);
        given = given || value;
    }
    if (!given) {
        return std::nullopt;
    }
    settle_averages(*problem.program, {theta.data(), static_cast<std::size_t>(theta.size())});
    return problem.to_internal * theta;
}

SearchResult search(const Problem& problem, const Options& options, const Deadline& deadline) {
    const bool convex = problem.program->is_convex();
    const int starts = options.starts > 0 ? options.starts : convex ? 1 : 20;
    std::deque<Engine> engines;
    for (int t = 0; t < options.threads; ++t) engines.emplace_back(problem, options, deadline, 1);
    Run centre;
    centre.point = Vector::Zero(problem.size());
    if (!convex) descend_smoothed(engines[0], centre, 0.5, 5, 1e-2);
    std::vector<Run> runs(starts);
    parallel_for(starts, options.threads, [&](Index s, int thread) {
        Engine& engine = engines[thread];
        Run& run = runs[s];
        run.index = s;
        run.random = Random(options.seed, s);
        run.point = centre.point;
        if (!convex) run.point += TUNE("amp", 0.5) * problem.spread.cwiseProduct(Vector::NullaryExpr(problem.size(), [&] { return run.random.normal(); }));
        auto given = s == 0 ? given_start(problem, options, run.point) : std::nullopt;
        if (given) run.point = *given;
        if (!convex && !given && options.method == Method::Auto)
            for (double t : {0.5, 0.2, 0.08, 0.03, 0.01}) descend_smoothed(engine, run, t, 15, 1e-3);
        make_feasible(engine, run);
        if (starts > 1 && run.stop == Stop::Converged) local_method(engine, run)->descend(1e-5);
    });
    SearchResult result;
    auto best = std::ranges::min_element(runs, {}, &Run::value);
    for (Run& run : runs) { result.starts.push_back({problem.reported(run.value), true}); if (&run != &*best) result.iterations += run.iterations; }
    result.best = *best;
    return result;
}

} // namespace dcmc::runtime
