#include "runtime/search/trimmed_search.hpp"

#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/circuit/trimming.hpp"
#include "runtime/mm/projection.hpp"
#include "runtime/search/field.hpp"
#include "runtime/search/reduction.hpp"
#include "runtime/search/smoothed_descent.hpp"
#include "runtime/support/batch_loop.hpp"

#include <algorithm>
#include <numeric>

namespace dcmc::runtime {

void pass_fields(Archive& archive, TrimmedStart& start) {
    archive(start.parameters, start.objective, start.iterations);
}

namespace {

/// A round of hops has as many copies as there were subsets, or fewer if rows cost more than in the sample. Their
/// factors have logarithms with a deviation of up to the last number, which exchanges about a third of the rows.
constexpr double most_hops = 100;
constexpr int most_hop_rounds = 10;
constexpr double widest_hop = 4;
/// Outliers also choose the basin of a nonconvex fit to all rows, so one subset in so many is solved afresh, with so
/// many starts and steps.
constexpr Index subsets_per_fresh_solve = 12;
constexpr int fresh_starts = 3;
constexpr int most_fresh_steps = 20;

class TrimmedSearch {
public:
    TrimmedSearch(const Options& options, const Deadline& deadline, const Solver& solver)
        : options_(options), deadline_(deadline), solver_(solver) {}

    [[nodiscard]] std::vector<TrimmedStart> run(const Program& program, const std::vector<double>& base) const {
        const auto size = std::ssize(base);
        const Index rows =
            std::min(program.observations(), std::max(settings.sample_rows, settings.rows_per_parameter * size));
        const Program sample = sample_observations(program, rows, options_.seed);
        const bool has_basins = !with_kept_rows(sample, *sample.terms[sample.loss()].weights).is_convex();
        const double affordable = settings.work_per_start / static_cast<double>(rows * size * size);
        const double subsets = start_count(program, options_) * std::min(settings.subsets_per_start, affordable);

        std::vector<TrimmedStart> starts(1 + static_cast<std::size_t>(subsets), TrimmedStart{base});
        run_batch(options_, "subsets", starts, options_.threads, [&](TrimmedStart& start, Index s, int) {
            if (s > 0 && !deadline_.has_passed()) {
                // Twice the rows steady a fit that has a scale among its parameters.
                const std::vector<double> subset = random_rows(rows, s % 4 == 0 ? 2 * size : size, s);
                if (has_basins && s % subsets_per_fresh_solve == 0) {
                    solve_afresh(with_kept_rows(sample, subset), s, start);
                } else {
                    fit(sample, subset, start);
                }
            }
            concentrate(sample, settings.first_steps, start);
        });
        keep_best(starts);
        run_batch(options_, "finalists", starts, options_.threads,
                  [&](TrimmedStart& start, Index, int) { concentrate(program, settings.most_steps, start); });
        std::ranges::stable_sort(starts, {}, &TrimmedStart::objective);
        const double hops =
            std::min(most_hops, subsets * static_cast<double>(rows) / static_cast<double>(program.observations()));
        for (int round = 0;
             round < most_hop_rounds && hops >= 1 && hop(program, static_cast<std::size_t>(hops), round, starts[0]);) {
            ++round;
        }
        return starts;
    }

private:
    static constexpr const TrimmedSettings& settings = trimmed_settings;

    [[nodiscard]] std::vector<double> random_rows(Index rows, Index count, Index stream) const {
        Random random(options_.seed, stream);
        count = std::min(count, rows);
        std::vector<double> weights(rows);
        for (Index taken = 0; taken < count;) {
            taken += std::exchange(weights[random.below(rows)], 1 / static_cast<double>(count)) == 0 ? 1 : 0;
        }
        return weights;
    }

    void solve_afresh(const Program& subset, Index stream, TrimmedStart& own) const {
        Result result = solver_(subset, {.starts = fresh_starts,
                                         .seed = options_.seed + stream,
                                         .threads = 1,
                                         .tolerance = settings.effort.tolerance,
                                         .max_iterations = most_fresh_steps});
        own.iterations += result.iterations;
        if (std::isfinite(result.objective)) {
            own.parameters = std::move(result.parameters);
        }
    }

    void fit(const Program& program, std::span<const double> weights, TrimmedStart& own) const {
        const Program kept = with_kept_rows(program, weights);
        const Problem problem = scale(kept);
        Workspace workspace(problem, options_, deadline_, 1);
        Start start{.point = problem.to_internal(Eigen::Map<const Vector>(own.parameters.data(), problem.size())),
                    .damping = settings.first_damping};
        descend_smoothed(workspace, start, settings.effort);
        make_feasible(workspace, start);
        const Vector theta = problem.to_parameters(start.point);
        own.parameters.assign(theta.begin(), theta.end());
        own.iterations += start.iterations;
        const double objective = raw_objective(program, own.parameters);
        own.objective = start.stop == Stop::Converged && std::isfinite(objective) ? objective : infinity;
    }

    void concentrate(const Program& program, int steps, TrimmedStart& own) const {
        const Term& loss = program.terms[program.loss()];
        std::vector<double> weights;
        for (int step = 0; step < steps && !deadline_.has_passed(); ++step) {
            const std::vector<double> before = std::exchange(
                weights, kept_weights(evaluate_rows(loss, own.parameters), *loss.weights, program.trimmed_share));
            if (weights == before) {
                return;
            }
            const double last = own.objective;
            fit(program, weights, own);
            if (step > 0 && !(own.objective < last)) {
                return;
            }
        }
    }

    /// Rows near the cutoff make many shallow minima. Copies of the best start are fitted to the rows that are kept
    /// when each loss is disturbed by a random factor. True if one of them ends lower.
    bool hop(const Program& program, std::size_t count, int round, TrimmedStart& best) const {
        const Term& loss = program.terms[program.loss()];
        const std::vector<double> losses = evaluate_rows(loss, best.parameters);
        const double lowest = std::ranges::min(losses);
        std::vector<TrimmedStart> copies(count, TrimmedStart{best.parameters});
        run_batch(options_, "hops", copies, options_.threads, [&](TrimmedStart& copy, Index s, int) {
            Random random(options_.seed + round + 1, s);
            const double spread = widest_hop * random.uniform();
            std::vector<double> disturbed = losses;
            std::ranges::for_each(disturbed,
                                  [&](double& own) { own = (own - lowest) * std::exp(spread * random.normal()); });
            if (!deadline_.has_passed()) {
                fit(program, kept_weights(disturbed, *loss.weights, program.trimmed_share), copy);
                concentrate(program, settings.most_steps, copy);
            }
        });
        const double before = best.objective;
        copies.insert(copies.begin(), std::move(best));
        keep_best(copies);
        best = std::move(copies[0]);
        std::ranges::for_each(std::span(copies).subspan(1),
                              [&](const TrimmedStart& other) { best.iterations += other.iterations; });
        return before - best.objective > multistart_settings.tie * std::abs(before);
    }

    /// The work of those that are dropped goes to the first.
    static void keep_best(std::vector<TrimmedStart>& starts) {
        std::ranges::stable_sort(starts, {}, &TrimmedStart::objective);
        std::vector<TrimmedStart> kept;
        for (TrimmedStart& start : starts) {
            if (kept.empty() || (kept.size() < settings.finalists &&
                                 start.objective - kept.back().objective >
                                     multistart_settings.ranking_tolerance * std::abs(start.objective))) {
                kept.push_back(std::move(start));
            } else {
                kept[0].iterations += start.iterations;
            }
        }
        starts = std::move(kept);
    }

    const Options& options_;
    const Deadline& deadline_;
    const Solver& solver_;
};

} // namespace

std::vector<TrimmedStart> search_trimmed(const Program& program, const std::vector<double>& base,
                                         const Options& options, const Deadline& deadline, const Solver& solver) {
    return TrimmedSearch(options, deadline, solver).run(program, base);
}

} // namespace dcmc::runtime
