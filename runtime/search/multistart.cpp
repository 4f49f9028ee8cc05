#include "runtime/search/multistart.hpp"

#include "runtime/mm/methods.hpp"
#include "runtime/mm/projection.hpp"
#include "runtime/search/moves.hpp"
#include "runtime/search/settings.hpp"
#include "runtime/search/smoothed_descent.hpp"
#include "runtime/support/invariant.hpp"
#include "runtime/support/parallel.hpp"

#include <deque>
#include <mutex>

namespace dcmc::runtime {
namespace {

/// Copies draw from the stream generation * this + their number, which the first starts do not reach.
constexpr std::uint64_t streams_per_generation = 1'000'000;

bool has_kink_at_origin(const Program& program) {
    return std::ranges::any_of(program.parameters,
                               [](const Parameter& parameter) { return std::ranges::count(parameter.kinks, 0.0) > 0; });
}

bool is_feasible(const Start& start) {
    return start.stop != Stop::Infeasible;
}

/// Which of the best starts go on.
struct Survivors {
    double count = 0;
    /// Of starts whose objectives differ by less than this share, only the first.
    double apart = 0;
    /// Of the copies of one start, only the best.
    bool one_for_each_start = false;
};

class Multistart {
public:
    Multistart(const Problem& problem, const Options& options, const Deadline& deadline)
        : problem_(problem), options_(options), count_(start_count(*problem.program, options)) {
        const bool in_parallel = searches_in_parallel(*problem.program, options);
        for (int thread = 0; thread < (in_parallel ? std::min(options.threads, count_) : 1); ++thread) {
            workspaces_.emplace_back(problem, options, deadline, in_parallel ? 1 : options.threads);
        }
        result_.starts.resize(count_);
        result_.parameters.resize(count_);
    }

    SearchResult run() && {
        Vector centre = find_centre();
        const Moves moves(problem_, std::move(centre), workspaces_[0].surrogate().has_remainder());
        std::vector<Start> starts = draw_starts(moves);
        std::vector<Start> finalists;
        if (const std::optional<Vector> given = given_start(problem_, options_, starts[0].point)) {
            starts[0].point = *given;
            finalists.push_back(std::move(starts[0]));
            starts.erase(starts.begin());
        }
        if (options_.method == Method::Auto && !is_convex() && !starts.empty()) {
            explore(moves, starts);
            if (finalists.empty() && has_kink_at_origin(*problem_.program)) {
                // Smoothing can lift every parameter onto a penalty's plateau. From 0, MM begins with its convex
                // relaxation.
                finalists.push_back({.random = Random(options_.seed), .point = Vector::Zero(problem_.size())});
            }
        }
        std::ranges::move(starts, std::back_inserter(finalists));
        settle(finalists);
        return std::move(result_);
    }

private:
    static constexpr const MultistartSettings& settings = multistart_settings;

    [[nodiscard]] bool is_convex() const { return problem_.program->is_convex(); }
    [[nodiscard]] double share_of_starts(double share) const { return std::ceil(count_ * share); }

    Vector find_centre() {
        Start centre{.point = Vector::Zero(problem_.size())};
        if (!is_convex()) {
            descend_smoothed(workspaces_[0], centre, settings.centre);
            result_.iterations += centre.iterations;
        }
        return centre.point;
    }

    [[nodiscard]] std::vector<Start> draw_starts(const Moves& moves) const {
        std::vector<Start> starts;
        for (int s = 0; s < count_; ++s) {
            Start start{.index = s, .random = Random(options_.seed, s)};
            const double distance = is_convex() && s == 0 ? 0 : settings.distances[s % settings.distances.size()];
            start.point = moves.home_of(start) + moves.disturbance(start.random, distance);
            starts.push_back(std::move(start));
        }
        return starts;
    }

    void explore(const Moves& moves, std::vector<Start>& starts) {
        anneal(moves, starts, settings.first_schedule, progress_shares.first_annealing);
        if (count_ == 1) {
            return;
        }
        for (int round = 0, patience = moves.patience(); round < settings.most_rounds && patience > 0; ++round) {
            patience = move_leaders(moves, starts, round) ? moves.patience() : patience - 1;
        }
        refine_best(moves, starts);
        keep(starts, {.count = share_of_starts(settings.finalists), .apart = settings.ranking_tolerance});
    }

    void anneal(const Moves& moves, std::vector<Start>& starts, std::span<const AnnealingStep> schedule, double share) {
        for (const AnnealingStep& step : schedule) {
            for_each(starts, share / static_cast<double>(schedule.size()), [&](Workspace& workspace, Start& start) {
                const bool is_brief = moves.is_fresh(start) && step.temperature > settings.merging_temperature;
                descend_smoothed(workspace, start,
                                 {.temperature = step.temperature,
                                  .most_steps = is_brief ? settings.fresh_merging_steps : step.most_steps,
                                  .tolerance = settings.annealing_tolerance});
                if (problem_.has_other_constraints) { // Only feasible points are ranked.
                    start.stop = Stop::Converged;
                    make_feasible(workspace, start);
                }
            });
            keep(starts, {.count = step.kept * static_cast<double>(starts.size())});
        }
    }

    /// One round of moves, whose survivors join the starts. True if one of them is in a better basin.
    bool move_leaders(const Moves& moves, std::vector<Start>& starts, int round) {
        keep_leaders(starts);
        const double best = starts[0].value;
        std::vector<Start> mutants = copies_of(starts, settings.mutants);
        for_each(mutants, 0, [&](Workspace& workspace, Start& start) { moves.mutate(workspace, start); });
        std::array schedule = settings.mutant_schedule;
        schedule[0].temperature = moves.temperature(round);
        anneal(moves, mutants, schedule, progress_shares.round_of_moves);
        const bool gains = best - mutants[0].value > settings.least_round_gain * scale_of(best);
        std::ranges::move(mutants, std::back_inserter(starts));
        return gains;
    }

    void refine_best(const Moves& moves, std::vector<Start>& starts) {
        keep_leaders(starts);
        std::vector<Start> neighbours = copies_of(std::span(starts).first(1), settings.neighbours);
        for (Start& start : neighbours) {
            start.point += moves.disturbance(start.random, settings.neighbour_distance);
        }
        anneal(moves, neighbours, settings.neighbour_schedule, progress_shares.neighbours);
        std::ranges::move(neighbours, std::back_inserter(starts));
    }

    void settle(std::vector<Start>& starts) {
        const double tolerance =
            options_.method == Method::Auto ? settings.ranking_tolerance : settings.paper_ranking_tolerance;
        for_each(starts, starts.size() > 1 ? progress_shares.whole_search - done_ : 0,
                 [&](Workspace& workspace, Start& start) {
                     make_feasible(workspace, start);
                     if (starts.size() > 1 && start.stop == Stop::Converged) {
                         local_method(workspace, start)->descend(tolerance);
                     }
                 });
        std::ranges::stable_sort(starts, is_better);
        if (lowest_retired_ && is_better(*lowest_retired_, starts[0])) { // Cooling can raise a start above it.
            starts.insert(starts.begin(), *lowest_retired_);
        }
        for (Start& start : std::span(starts).subspan(1)) {
            retire(start);
            result_.starts[start.index].finished = start.stop == Stop::Converged;
        }
        result_.best = std::move(starts[0]);
        result_.progress = done_;
    }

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
        if (!is_feasible(start)) {
            return;
        }
        if (StartSummary& summary = result_.starts[start.index]; problem_.reported(start.value) < summary.objective) {
            summary.objective = problem_.reported(start.value);
            result_.parameters[start.index] = problem_.to_parameters(start.point);
        }
        if (!lowest_retired_ || start.value < lowest_retired_->value) {
            lowest_retired_ = start;
        }
    }

    /// Sorts the starts, and retires those that do not survive.
    void keep(std::vector<Start>& starts, const Survivors& survivors) {
        std::ranges::stable_sort(starts, is_better);
        std::vector<Start> kept;
        for (Start& start : starts) {
            const bool repeats =
                (!kept.empty() && start.value - kept.back().value < survivors.apart * scale_of(start.value)) ||
                (survivors.one_for_each_start && std::ranges::count(kept, start.index, &Start::index) > 0);
            if (static_cast<double>(kept.size()) < survivors.count && !repeats) {
                kept.push_back(std::move(start));
            } else {
                retire(start);
            }
        }
        DCMC_INVARIANT(!kept.empty());
        starts = std::move(kept);
    }

    /// The copies of one start would crowd out the others, and share its dead end.
    void keep_leaders(std::vector<Start>& starts) {
        keep(starts,
             {.count = share_of_starts(settings.leaders), .apart = settings.same_basin, .one_for_each_start = true});
    }

    /// Copies of the parents in turn, as many as this share of the starts, with random numbers of their own.
    std::vector<Start> copies_of(std::span<const Start> parents, double share) {
        std::vector<Start> copies(static_cast<std::size_t>(share_of_starts(share)));
        ++generation_;
        for (std::size_t k = 0; k < copies.size(); ++k) {
            const Start& parent = parents[k % parents.size()];
            copies[k] = {.index = parent.index,
                         .random = Random(options_.seed, generation_ * streams_per_generation + k),
                         .point = parent.point};
        }
        return copies;
    }

    const Problem& problem_;
    const Options& options_;
    int count_;
    std::uint64_t generation_ = 0;
    std::deque<Workspace> workspaces_;
    SearchResult result_;
    std::optional<Start> lowest_retired_;
    std::mutex progress_guard_;
    double done_ = 0;
};

} // namespace

SearchResult multistart(const Problem& problem, const Options& options, const Deadline& deadline) {
    return Multistart(problem, options, deadline).run();
}

int count_at_best(const std::vector<StartSummary>& starts, double objective) {
    const double nearby = multistart_settings.ranking_tolerance * std::abs(objective);
    return static_cast<int>(std::ranges::count_if(
        starts, [&](const StartSummary& start) { return start.objective <= objective + nearby; }));
}

int start_count(const Program& program, const Options& options) {
    const int usual = program.is_convex() ? 1 : multistart_settings.starts;
    return options.starts > 0 ? options.starts : usual;
}

bool searches_in_parallel(const Program& program, const Options& options) {
    return start_count(program, options) > 1 && !options.on_step &&
           program.observations() < multistart_settings.most_rows_for_parallel_starts;
}

bool is_better(const Start& a, const Start& b) {
    const auto rank = [](const Start& start) {
        return std::tuple(start.stop != Stop::Unbounded, !is_feasible(start), start.value);
    };
    return rank(a) < rank(b);
}

} // namespace dcmc::runtime
