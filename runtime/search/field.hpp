// The starts of one search. The field shares their work among threads, drops those that fall behind, and keeps the
// record of each. Every start has random numbers of its own, so threads change no bit.

#pragma once

#include "runtime/mm/workspace.hpp"

#include <deque>
#include <mutex>

namespace dcmc::runtime {

struct SearchResult {
    /// Feasible, unless it has stopped.
    Start best;
    std::vector<StartSummary> starts;
    /// Of all the starts but the best.
    Iterations iterations;
    /// The share of the solve that is reported as done.
    double progress = 0;
    /// For each start, the parameters at which it had its objective, or none.
    std::vector<Vector> parameters;
    /// See `Result`.
    Index sample_rows = 0;
    int starts_at_best_in_sample = 0;
};

/// Which of the best starts go on.
struct Survivors {
    double count = 0;
    /// Of starts whose objectives differ by less than this share, only the first.
    double apart = 0;
    /// Of the copies of one start, only the best.
    bool one_for_each_start = false;
    /// Only those within this share of the best objective.
    double within = infinity;
};

class Field {
public:
    Field(const Problem& problem_to_solve, const Options& solve_options, const Deadline& deadline);

    const Problem& problem;
    const Options& options;

    [[nodiscard]] int count() const { return count_; }
    [[nodiscard]] double share_of_starts(double share) const { return std::ceil(count_ * share); }
    [[nodiscard]] int threads() const { return static_cast<int>(workspaces_.size()); }
    Workspace& workspace(int thread = 0) { return workspaces_[thread]; }

    /// `share` is the part of the search that this is. The work may run in another process, so it changes only its
    /// start.
    void for_each(std::vector<Start>& starts, double share, const std::function<void(Start&, int thread)>& work);
    [[nodiscard]] double progress() const { return result_.progress; }

    /// Sorts the starts, and retires those that do not survive.
    void keep(std::vector<Start>& starts, const Survivors& survivors);

    /// Copies of the parents in turn, as many as this share of the starts, with random numbers of their own.
    std::vector<Start> copies_of(std::span<const Start> parents, double share);

    /// For work that belongs to no start.
    void count(const Iterations& iterations) { result_.iterations += iterations; }

    /// The first of these is the answer, unless a start that was retired is clearly better.
    SearchResult close(std::vector<Start> finalists) &&;

private:
    /// A start's record is that of its lowest copy.
    void retire(Start& start, bool is_finished = false);

    int count_;
    std::uint64_t generation_ = 0;
    std::deque<Workspace> workspaces_;
    SearchResult result_;
    std::optional<Start> lowest_retired_;
    std::mutex progress_guard_;
    double lowest_shown_ = infinity;
};

int start_count(const Program& program, const Options& options);

/// Whether each thread gets its own starts, rather than a share of the rows.
bool searches_in_parallel(const Program& program, const Options& options);

/// An unbounded start settles the matter. Otherwise feasible starts come first, by their objective.
bool is_better(const Start& a, const Start& b);

/// Better by more than two descents to one minimum differ.
bool is_clearly_better(const Problem& problem, const Start& a, const Start& b);

/// What differences between objectives in guessed units are relative to.
double size_of(const Problem& problem, double value);

} // namespace dcmc::runtime
