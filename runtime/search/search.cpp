#include "runtime/search/search.hpp"

#include "runtime/mm/descent.hpp"
#include "runtime/mm/projection.hpp"
#include "runtime/search/moves.hpp"
#include "runtime/search/reduction.hpp"
#include "runtime/search/screening.hpp"
#include "runtime/search/smoothed_descent.hpp"
#include "runtime/support/parallel.hpp"

#include <deque>
#include <mutex>

namespace dcmc::runtime {
namespace {

/// One temperature of an annealing schedule.
struct Heat {
    double temperature;
    int steps;
    /// The share of the runs that go on to the next.
    double kept;
};

int start_count(const Program& program, const Options& options) {
    const int usual = program.is_convex() ? 1 : 20;
    return options.starts > 0 ? options.starts : usual;
}

bool has_kink_at_origin(const Program& program) {
    return std::ranges::any_of(program.parameters,
                               [](const Parameter& parameter) { return std::ranges::count(parameter.kinks, 0.0) > 0; });
}

/// An unbounded run settles the matter. Otherwise feasible runs come first, by their objective.
bool is_better(const Run& a, const Run& b) {
    const auto rank = [](const Run& run) {
        return std::tuple(run.stop != Stop::Unbounded, run.stop == Stop::Infeasible || run.stop == Stop::Failed,
                          run.value);
    };
    return rank(a) < rank(b);
}

class Search {
public:
    Search(const Problem& problem, const Options& options, const Deadline& deadline)
        : problem_(problem), options_(options), count_(start_count(*problem.program, options)) {
        const bool in_parallel = searches_in_parallel(*problem.program, options);
        for (int thread = 0; thread < (in_parallel ? std::min(options.threads, count_) : 1); ++thread) {
            engines_.emplace_back(problem, options, deadline, in_parallel ? 1 : options.threads);
        }
        result_.starts.resize(count_);
    }

    SearchResult run() && {
        const bool convex = problem_.program->is_convex();
        Run centre;
        centre.point = Vector::Zero(problem_.size());
        if (!convex) {
            descend_smoothed(engines_[0], centre, 0.5, 2, 1e-2);
            result_.iterations += centre.iterations;
        }
        const Starts starts(problem_, centre.point, engines_[0].model().has_remainder());
        std::vector<Run> runs(count_);
        for (int s = 0; s < count_; ++s) {
            runs[s].index = s;
            runs[s].random = Random(options_.seed, s);
            // Small disturbances keep to the smoothed objective's basin, and large ones leave it.
            const double size = std::pow(2, s % 3 - 1);
            runs[s].point = starts.home_of(runs[s]) + starts.disturbance(runs[s].random, convex && s == 0 ? 0 : size);
        }
        std::vector<Run> finalists;
        if (const std::optional<Vector> given = given_start(problem_, options_, runs[0].point)) {
            runs[0].point = *given;
            finalists.push_back(std::move(runs[0]));
            runs.erase(runs.begin());
        }
        if (options_.method == Method::Auto && !convex && !runs.empty()) {
            explore(starts, runs);
            if (finalists.empty() && has_kink_at_origin(*problem_.program)) {
                // Heat can lift every parameter onto a penalty's plateau. From 0, MM begins with its convex relaxation.
                finalists.push_back({0, Random(options_.seed), Vector::Zero(problem_.size())});
            }
        }
        std::ranges::move(runs, std::back_inserter(finalists));
        settle(finalists);
        return std::move(result_);
    }

private:
    /// `share` is the part of the search that this is.
    template <typename Work> void for_each(std::vector<Run>& runs, double share, Work work) {
        parallel_for(std::ssize(runs), static_cast<int>(engines_.size()), [&](Index r, int thread) {
            work(engines_[thread], runs[r]);
            if (options_.on_progress) {
                const std::scoped_lock lock(progress_guard_);
                options_.on_progress(done_ += share / static_cast<double>(runs.size()));
            }
        });
    }

    void retire(Run& run) {
        result_.iterations += std::exchange(run.iterations, {});
        StartSummary& start = result_.starts[run.index];
        start.objective = std::min(start.objective, problem_.reported(run.value));
    }

    /// Keeps the best runs, and of those in one basin only the first.
    void keep(std::vector<Run>& runs, double count, double apart, bool one_for_each_start = false) {
        std::ranges::stable_sort(runs, is_better);
        std::vector<Run> kept;
        for (Run& run : runs) {
            const bool repeats = (!kept.empty() && run.value - kept.back().value < apart * scale_of(run.value)) ||
                                 (one_for_each_start && std::ranges::count(kept, run.index, &Run::index) > 0);
            if (static_cast<double>(kept.size()) < count && !repeats) {
                kept.push_back(std::move(run));
            } else {
                retire(run);
            }
        }
        runs = std::move(kept);
    }

    void anneal(const Starts& starts, std::vector<Run>& runs, std::span<const Heat> schedule, double share) {
        for (const Heat& heat : schedule) {
            for_each(runs, share / static_cast<double>(schedule.size()), [&](Engine& engine, Run& run) {
                const int steps = starts.is_fresh(run) && heat.temperature > 0.5 ? 2 : heat.steps;
                descend_smoothed(engine, run, heat.temperature, steps, 2e-3);
            });
            keep(runs, heat.kept * static_cast<double>(runs.size()), 0);
        }
    }

    /// Copies of the runs in turn, as many as this share of the starts, with random numbers of their own.
    std::vector<Run> copies_of(std::span<const Run> runs, double share) {
        std::vector<Run> copies(static_cast<std::size_t>(std::ceil(count_ * share)));
        ++generation_;
        for (std::size_t k = 0; k < copies.size(); ++k) {
            const Run& parent = runs[k % runs.size()];
            copies[k] = {parent.index, Random(options_.seed, generation_ * 1'000'000 + k), parent.point};
        }
        return copies;
    }

    void explore(const Starts& starts, std::vector<Run>& runs) {
        anneal(starts, runs, std::array{Heat{0.6, 10, 1}, Heat{0.15, 10, 0.5}, Heat{0.03, 10, 0.6}, Heat{0.01, 10, 1}},
               0.25);
        if (count_ == 1) {
            return;
        }
        for (int round = 0, patience = starts.patience(); round < 16 && patience > 0; ++round) {
            // The copies of one start would crowd out the others, and share its dead end.
            keep(runs, std::ceil(count_ * 0.2), 5e-3, true);
            const double best = runs[0].value;
            std::vector<Run> mutants = copies_of(runs, 0.4);
            for_each(mutants, 0, [&](Engine& engine, Run& run) { starts.mutate(engine, run); });
            const Heat first{starts.temperature(round), 12, 0.4};
            anneal(starts, mutants, std::array{first, Heat{0.03, 8, 0.5}, Heat{0.01, 8, 1}}, 0.035);
            patience = best - mutants[0].value > 8e-3 * scale_of(best) ? starts.patience() : patience - 1;
            std::ranges::move(mutants, std::back_inserter(runs));
        }
        // The floor of a basin has many shallow minima.
        keep(runs, std::ceil(count_ * 0.2), 5e-3, true);
        std::vector<Run> neighbours = copies_of(std::span(runs).first(1), 0.2);
        for (Run& run : neighbours) {
            run.point += starts.disturbance(run.random, 0.4);
        }
        anneal(starts, neighbours, std::array{Heat{0.05, 8, 1}, Heat{0.01, 8, 1}}, 0.02);
        std::ranges::move(neighbours, std::back_inserter(runs));
        keep(runs, std::ceil(count_ * 0.15), 1e-4);
    }

    /// Takes the runs down with MM, far enough to rank them.
    void settle(std::vector<Run>& runs) {
        for_each(runs, runs.size() > 1 ? 0.95 - done_ : 0, [&](Engine& engine, Run& run) {
            make_feasible(engine, run);
            if (runs.size() > 1 && run.stop == Stop::Converged) {
                local_method(engine, run)->descend(options_.method == Method::Auto ? 1e-4 : 1e-6);
            }
        });
        std::ranges::stable_sort(runs, is_better);
        for (Run& run : std::span(runs).subspan(1)) {
            retire(run);
            result_.starts[run.index].finished = run.stop == Stop::Converged;
        }
        result_.best = std::move(runs[0]);
        result_.progress = done_;
    }

    const Problem& problem_;
    const Options& options_;
    int count_;
    std::uint64_t generation_ = 0;
    std::deque<Engine> engines_;
    SearchResult result_;
    std::mutex progress_guard_;
    double done_ = 0;
};

/// Searches on a sample, and carries the best point over. A given start competes with it on all rows.
SearchResult search_on_sample(Engine& engine, Index rows) { // NOLINT(misc-no-recursion): on a tenth of the rows
    const Problem& problem = engine.problem;
    const Options& options = engine.options;
    const bool screens = suits_screening(problem);
    const Program sample = sample_rows(*problem.program, rows, options.seed);
    const Problem small(sample);
    Engine small_engine(small, options, engine.deadline, options.threads);
    SearchResult result = screens ? Search(small, options, engine.deadline).run() : search(small_engine);
    Run& run = result.best;
    if (screens) {
        cool_towards_kinks(small_engine, run, rows, rows / 5);
    } else if (run.stop == Stop::Converged && problem.program->is_convex()) {
        local_method(small_engine, run)->descend(1e-4);
    }
    const bool usable = run.stop == Stop::Converged || run.stop == Stop::Limit;
    result.iterations += run.iterations;
    const Vector theta = small.to_parameters * run.point;
    run = {run.index, run.random, usable ? Vector(problem.to_internal * theta) : Vector::Zero(problem.size())};

    run.temperature = 0.01;
    if (!problem.program->is_convex()) {
        descend_smoothed(engine, run, run.temperature, 3, 1e-3);
    }
    make_feasible(engine, run);
    if (const std::optional<Vector> given = given_start(problem, options, run.point)) {
        Run own{0, run.random, *given};
        make_feasible(engine, own);
        run = is_better(own, run) ? own : run;
    }
    if (screens) {
        refine_by_screening(engine, run);
    }
    return result;
}

} // namespace

bool searches_in_parallel(const Program& program, const Options& options) {
    return start_count(program, options) > 1 && !options.on_step && data_rows(program) < 200'000;
}

SearchResult search(Engine& engine) { // NOLINT(misc-no-recursion)
    const Problem& problem = engine.problem;
    const Options& options = engine.options;
    const Index rows = data_rows(*problem.program);
    const Index enough = std::max<Index>(2500, 40 * problem.size());
    const bool only_given =
        start_count(*problem.program, options) == 1 && given_start(problem, options, Vector::Zero(problem.size()));
    if (options.method == Method::Auto && rows > 3 * enough && !only_given) {
        return search_on_sample(engine, std::max(enough, rows / 10));
    }
    return Search(problem, options, engine.deadline).run();
}

} // namespace dcmc::runtime
