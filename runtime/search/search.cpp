#include "runtime/search/search.hpp"

#include "runtime/mm/methods.hpp"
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
struct AnnealingStep {
    double temperature;
    int steps;
    /// The share of the starts that go on to the next.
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

/// An unbounded start settles the matter. Otherwise feasible starts come first, by their objective.
bool is_better(const Start& a, const Start& b) {
    const auto rank = [](const Start& start) {
        return std::tuple(start.stop != Stop::Unbounded, start.stop == Stop::Infeasible || start.stop == Stop::Failed,
                          start.value);
    };
    return rank(a) < rank(b);
}

class Search {
public:
    Search(const Problem& problem, const Options& options, const Deadline& deadline)
        : problem_(problem), options_(options), count_(start_count(*problem.program, options)) {
        const bool in_parallel = searches_in_parallel(*problem.program, options);
        for (int thread = 0; thread < (in_parallel ? std::min(options.threads, count_) : 1); ++thread) {
            workspaces_.emplace_back(problem, options, deadline, in_parallel ? 1 : options.threads);
        }
        result_.starts.resize(count_);
    }

    SearchResult run() && {
        const bool convex = problem_.program->is_convex();
        Start centre;
        centre.point = Vector::Zero(problem_.size());
        if (!convex) {
            descend_smoothed(workspaces_[0], centre, 0.5, 2, 1e-2);
            result_.iterations += centre.iterations;
        }
        const Moves moves(problem_, centre.point, workspaces_[0].surrogate().has_remainder());
        std::vector<Start> starts(count_);
        for (int s = 0; s < count_; ++s) {
            starts[s].index = s;
            starts[s].random = Random(options_.seed, s);
            // Small disturbances keep to the smoothed objective's basin, and large ones leave it.
            const double size = std::pow(2, s % 3 - 1);
            starts[s].point =
                moves.home_of(starts[s]) + moves.disturbance(starts[s].random, convex && s == 0 ? 0 : size);
        }
        std::vector<Start> finalists;
        if (const std::optional<Vector> given = given_start(problem_, options_, starts[0].point)) {
            starts[0].point = *given;
            finalists.push_back(std::move(starts[0]));
            starts.erase(starts.begin());
        }
        if (options_.method == Method::Auto && !convex && !starts.empty()) {
            explore(moves, starts);
            if (finalists.empty() && has_kink_at_origin(*problem_.program)) {
                // AnnealingStep can lift every parameter onto a penalty's plateau. From 0, MM begins with its convex
                // relaxation.
                finalists.push_back({0, Random(options_.seed), Vector::Zero(problem_.size())});
            }
        }
        std::ranges::move(starts, std::back_inserter(finalists));
        settle(finalists);
        return std::move(result_);
    }

private:
    /// `share` is the part of the search that this is.
    template <typename Work> void for_each(std::vector<Start>& starts, double share, Work work) {
        parallel_for(std::ssize(starts), static_cast<int>(workspaces_.size()), [&](Index r, int thread) {
            work(workspaces_[thread], starts[r]);
            if (options_.on_progress) {
                const std::scoped_lock lock(progress_guard_);
                options_.on_progress(done_ += share / static_cast<double>(starts.size()));
            }
        });
    }

    void retire(Start& start) {
        result_.iterations += std::exchange(start.iterations, {});
        StartSummary& summary = result_.starts[start.index];
        summary.objective = std::min(summary.objective, problem_.reported(start.value));
    }

    /// Keeps the best starts, and of those in one basin only the first.
    void keep(std::vector<Start>& starts, double count, double apart, bool one_for_each_start = false) {
        std::ranges::stable_sort(starts, is_better);
        std::vector<Start> kept;
        for (Start& start : starts) {
            const bool repeats = (!kept.empty() && start.value - kept.back().value < apart * scale_of(start.value)) ||
                                 (one_for_each_start && std::ranges::count(kept, start.index, &Start::index) > 0);
            if (static_cast<double>(kept.size()) < count && !repeats) {
                kept.push_back(std::move(start));
            } else {
                retire(start);
            }
        }
        starts = std::move(kept);
    }

    void anneal(const Moves& moves, std::vector<Start>& starts, std::span<const AnnealingStep> schedule, double share) {
        for (const AnnealingStep& step : schedule) {
            for_each(starts, share / static_cast<double>(schedule.size()), [&](Workspace& workspace, Start& start) {
                const int steps = moves.is_fresh(start) && step.temperature > 0.5 ? 2 : step.steps;
                descend_smoothed(workspace, start, step.temperature, steps, 2e-3);
            });
            keep(starts, step.kept * static_cast<double>(starts.size()), 0);
        }
    }

    /// Copies of the starts in turn, as many as this share of the starts, with random numbers of their own.
    std::vector<Start> copies_of(std::span<const Start> starts, double share) {
        std::vector<Start> copies(static_cast<std::size_t>(std::ceil(count_ * share)));
        ++generation_;
        for (std::size_t k = 0; k < copies.size(); ++k) {
            const Start& parent = starts[k % starts.size()];
            copies[k] = {parent.index, Random(options_.seed, generation_ * 1'000'000 + k), parent.point};
        }
        return copies;
    }

    void explore(const Moves& moves, std::vector<Start>& starts) {
        anneal(moves, starts,
               std::array{AnnealingStep{0.6, 10, 1}, AnnealingStep{0.15, 10, 0.5}, AnnealingStep{0.03, 10, 0.6},
                          AnnealingStep{0.01, 10, 1}},
               0.25);
        if (count_ == 1) {
            return;
        }
        for (int round = 0, patience = moves.patience(); round < 16 && patience > 0; ++round) {
            // The copies of one start would crowd out the others, and share its dead end.
            keep(starts, std::ceil(count_ * 0.2), 5e-3, true);
            const double best = starts[0].value;
            std::vector<Start> mutants = copies_of(starts, 0.4);
            for_each(mutants, 0, [&](Workspace& workspace, Start& start) { moves.mutate(workspace, start); });
            const AnnealingStep first{moves.temperature(round), 12, 0.4};
            anneal(moves, mutants, std::array{first, AnnealingStep{0.03, 8, 0.5}, AnnealingStep{0.01, 8, 1}}, 0.035);
            patience = best - mutants[0].value > 8e-3 * scale_of(best) ? moves.patience() : patience - 1;
            std::ranges::move(mutants, std::back_inserter(starts));
        }
        // The floor of a basin has many shallow minima.
        keep(starts, std::ceil(count_ * 0.2), 5e-3, true);
        std::vector<Start> neighbours = copies_of(std::span(starts).first(1), 0.2);
        for (Start& start : neighbours) {
            start.point += moves.disturbance(start.random, 0.4);
        }
        anneal(moves, neighbours, std::array{AnnealingStep{0.05, 8, 1}, AnnealingStep{0.01, 8, 1}}, 0.02);
        std::ranges::move(neighbours, std::back_inserter(starts));
        keep(starts, std::ceil(count_ * 0.15), 1e-4);
    }

    /// Takes the starts down with MM, far enough to rank them.
    void settle(std::vector<Start>& starts) {
        for_each(starts, starts.size() > 1 ? 0.95 - done_ : 0, [&](Workspace& workspace, Start& start) {
            make_feasible(workspace, start);
            if (starts.size() > 1 && start.stop == Stop::Converged) {
                local_method(workspace, start)->descend(options_.method == Method::Auto ? 1e-4 : 1e-6);
            }
        });
        std::ranges::stable_sort(starts, is_better);
        for (Start& start : std::span(starts).subspan(1)) {
            retire(start);
            result_.starts[start.index].finished = start.stop == Stop::Converged;
        }
        result_.best = std::move(starts[0]);
        result_.progress = done_;
    }

    const Problem& problem_;
    const Options& options_;
    int count_;
    std::uint64_t generation_ = 0;
    std::deque<Workspace> workspaces_;
    SearchResult result_;
    std::mutex progress_guard_;
    double done_ = 0;
};

/// Searches on a sample, and carries the best point over. A given start competes with it on all rows.
SearchResult search_on_sample(Workspace& workspace, Index rows) { // NOLINT(misc-no-recursion): on a tenth of the rows
    const Problem& problem = workspace.problem;
    const Options& options = workspace.options;
    const bool screens = suits_screening(problem);
    const Program sample = sample_observations(*problem.program, rows, options.seed);
    const Problem small = scale(sample);
    Workspace small_workspace(small, options, workspace.deadline, options.threads);
    SearchResult result = screens ? Search(small, options, workspace.deadline).run() : search(small_workspace);
    Start& start = result.best;
    if (screens) {
        cool_towards_kinks(small_workspace, start, rows, rows / 5);
    } else if (start.stop == Stop::Converged && problem.program->is_convex()) {
        local_method(small_workspace, start)->descend(1e-4);
    }
    const bool usable = start.stop == Stop::Converged || start.stop == Stop::Limit;
    result.iterations += start.iterations;
    const Vector theta = small.to_parameters(start.point);
    start = {start.index, start.random, usable ? Vector(problem.to_internal(theta)) : Vector::Zero(problem.size())};

    start.temperature = 0.01;
    if (!problem.program->is_convex()) {
        descend_smoothed(workspace, start, start.temperature, 3, 1e-3);
    }
    make_feasible(workspace, start);
    if (const std::optional<Vector> given = given_start(problem, options, start.point)) {
        Start own{0, start.random, *given};
        make_feasible(workspace, own);
        start = is_better(own, start) ? own : start;
    }
    if (screens) {
        refine_by_screening(workspace, start);
    }
    return result;
}

} // namespace

bool searches_in_parallel(const Program& program, const Options& options) {
    return start_count(program, options) > 1 && !options.on_step && program.observations() < 200'000;
}

SearchResult search(Workspace& workspace) { // NOLINT(misc-no-recursion)
    const Problem& problem = workspace.problem;
    const Options& options = workspace.options;
    const Index rows = problem.program->observations();
    const Index enough = std::max<Index>(2500, 40 * problem.size());
    const bool only_given =
        start_count(*problem.program, options) == 1 && given_start(problem, options, Vector::Zero(problem.size()));
    if (options.method == Method::Auto && rows > 3 * enough && !only_given) {
        return search_on_sample(workspace, std::max(enough, rows / 10));
    }
    return Search(problem, options, workspace.deadline).run();
}

} // namespace dcmc::runtime
