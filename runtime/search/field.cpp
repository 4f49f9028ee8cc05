#include "runtime/search/field.hpp"

#include "runtime/search/settings.hpp"
#include "runtime/support/batch_loop.hpp"
#include "runtime/support/invariant.hpp"

#include <utility>

namespace dcmc::runtime {
namespace {

/// Copies draw from the stream generation * this + their number, which the first starts do not reach.
constexpr std::uint64_t streams_per_generation = 1'000'000;

bool is_feasible(const Start& start) {
    return start.stop != Stop::Infeasible;
}

} // namespace

Field::Field(const Problem& problem_to_solve, const Options& solve_options, const Deadline& deadline)
    : problem(problem_to_solve), options(solve_options), count_(start_count(*problem.program, options)) {
    const bool in_parallel = searches_in_parallel(*problem.program, options);
    for (int thread = 0; thread < (in_parallel ? std::min(options.threads, count_) : 1); ++thread) {
        workspaces_.emplace_back(problem, options, deadline, in_parallel ? 1 : options.threads);
    }
    result_.starts.resize(count_);
    result_.parameters.resize(count_);
}

void Field::for_each(std::vector<Start>& starts, double share, const std::function<void(Start&, int thread)>& work) {
    const double each = std::min(share, progress_shares.whole_search - progress()) / static_cast<double>(starts.size());
    const auto report = [&](const Start& start) {
        if (options.on_progress || options.on_stage) {
            const std::scoped_lock lock(progress_guard_);
            if (is_feasible(start) && !problem.has_other_constraints) {
                lowest_shown_ = std::min(lowest_shown_, problem.reported(start.value));
            }
            report_progress(options, result_.progress += std::max(each, 0.0), "search", lowest_shown_);
        }
    };
    const auto advance = [&](Start& start, Index, int thread) {
        work(start, thread);
        report(start);
    };
    run_batch(options, "starts", starts, threads(), advance, report);
}

void Field::keep(std::vector<Start>& starts, const Survivors& survivors) {
    std::ranges::stable_sort(starts, is_better);
    std::vector<Start> kept;
    for (Start& start : starts) {
        const bool repeats =
            (!kept.empty() && start.value - kept.back().value < survivors.apart * size_of(problem, start.value)) ||
            (survivors.one_for_each_start && std::ranges::count(kept, start.index, &Start::index) > 0);
        const bool lags =
            !kept.empty() && start.value - kept[0].value > survivors.within * size_of(problem, kept[0].value);
        if (static_cast<double>(kept.size()) < survivors.count && !repeats && !lags) {
            kept.push_back(std::move(start));
        } else {
            retire(start);
        }
    }
    DCMC_INVARIANT(!kept.empty());
    starts = std::move(kept);
}

std::vector<Start> Field::copies_of(std::span<const Start> parents, double share) {
    std::vector<Start> copies(static_cast<std::size_t>(share_of_starts(share)));
    ++generation_;
    for (std::size_t k = 0; k < copies.size(); ++k) {
        const Start& parent = parents[k % parents.size()];
        copies[k] = {.index = parent.index,
                     .random = Random(options.seed, generation_ * streams_per_generation + k),
                     .point = parent.point,
                     .value = parent.value};
    }
    return copies;
}

SearchResult Field::close(std::vector<Start> finalists) && {
    if (lowest_retired_ && is_clearly_better(problem, *lowest_retired_, finalists[0])) {
        finalists.insert(finalists.begin(), *lowest_retired_); // Cooling can raise a start above it.
    }
    for (Start& start : std::span(finalists).subspan(1)) {
        retire(start, start.stop == Stop::Converged);
    }
    result_.best = std::move(finalists[0]);
    return std::move(result_);
}

void Field::retire(Start& start, bool is_finished) {
    result_.iterations += std::exchange(start.iterations, {});
    if (!is_feasible(start)) {
        return;
    }
    if (StartSummary& summary = result_.starts[start.index]; problem.reported(start.value) < summary.objective) {
        summary = {problem.reported(start.value), is_finished};
        result_.parameters[start.index] = problem.to_parameters(start.point);
    }
    if (!lowest_retired_ || start.value < lowest_retired_->value) {
        lowest_retired_ = start;
    }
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

bool is_clearly_better(const Problem& problem, const Start& a, const Start& b) {
    const bool is_tie = is_feasible(a) && is_feasible(b) && a.stop != Stop::Unbounded &&
                        b.value - a.value <= multistart_settings.tie * size_of(problem, b.value);
    return is_better(a, b) && !is_tie;
}

double size_of(const Problem& problem, double value) {
    return std::isfinite(problem.floor) ? std::clamp(value - problem.floor, multistart_settings.least_size, 1.0)
                                        : scale_of(value);
}

} // namespace dcmc::runtime
