// Repeated K-fold cross-validation over a grid of constants. With the held-out losses L_s and weights w_s of the
// splits, scaled so that the weights sum to 1, a cell has
//
//   loss = sum w_s L_s,    standard error = sqrt(sum w_s (L_s - loss)^2 / (K - 1)).
//
// The encoding is learned on the training rows of each split. Cells that differ in the regularizer alone form a path,
// along which each fit starts from the one before. One task follows one path on one split with one thread, so the
// result does not depend on the number of threads. What the fits share is in splits.hpp.

#include "compiler/api/grid_cells.hpp"
#include "compiler/api/partition.hpp"
#include "compiler/api/portable.hpp"
#include "compiler/api/splits.hpp"
#include "compiler/api/unfair_scores.hpp"
#include "compiler/lowering/lowering.hpp"
#include "runtime/solve.hpp"
#include "runtime/support/batch_loop.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <fmt/core.h>
#include <functional>
#include <iterator>
#include <memory>
#include <mutex>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

namespace dcmc {

namespace {

using api::Index;
using Cell = CrossValidation::Cell;

/// Compiled cells are kept for the splits up to this size in all. The others are compiled again for each split, which
/// takes little beside the fit of so large a model.
constexpr Index most_kept_bytes = Index{1} << 26U;

CrossValidation without_scores(const Model::Parsed& parsed, const CrossValidationPlan& plan, const Settings& settings) {
    if (plan.folds < 2 || plan.repeats < 1) {
        throw Error("cross-validation needs at least 2 folds and at least 1 repeat");
    }
    if (plan.is_ordered && plan.repeats > 1) {
        throw Error("ordered folds are the same each time, so they cannot be repeated");
    }
    return {parsed.source.name, parsed.source.text, api::without_callbacks(settings), plan, api::cells_of(plan)};
}

/// A rough count of the bytes that a cell holds, with its regularizer lowered.
Index bytes_of(const compiler::Model& model) {
    constexpr Index bytes_per_part = 250; // A node, or a parameter with its row of a penalty.
    Index bytes = std::ssize(model.source.text) + bytes_per_part * (model.graph.size() + model.parameter_count);
    for (int id = 0; id < model.graph.size(); ++id) {
        bytes += static_cast<Index>(sizeof(double) * model.graph[id].numbers.size());
    }
    return bytes;
}

int threads_of(const Settings& settings) {
    return settings.solver.threads > 0 ? settings.solver.threads : runtime::available_threads();
}

void fit_all_rows(const Model& model, const Table& table, const Settings& settings, CrossValidation& result) {
    std::vector<Point> points(result.cells.size());
    runtime::run_batch(settings.solver, "cells", points, threads_of(settings), [&](Point& point, Index c, int) {
        Settings own = result.settings_of(c);
        own.solver.threads = 1;
        own.solver.interrupt = settings.solver.interrupt;
        own.intervals = {};
        if (result.cells[c].failure.empty()) {
            const Fit fit = model.solve(&table, own);
            point = is_solved(fit.result.status) ? fit.point() : Point();
        }
    });
    for (std::size_t c = 0; c < points.size(); ++c) {
        result.cells[c].params = std::move(points[c]);
    }
}

/// Of one cell on one split.
struct Outcome {
    double loss = 0;
    /// Of the held-out rows.
    double weight = 0;
    std::string failure;

    friend void pass_fields(runtime::Archive& archive, Outcome& outcome) {
        archive(outcome.loss, outcome.weight, outcome.failure);
    }
};

class Validator {
public:
    Validator(const Model::Parsed& parsed, const Table& table, const Settings& settings, CrossValidation& result,
              api::Selection selection, int first_repeat = 0)
        : parsed_(parsed), table_(table), settings_(settings), result_(result), plan_(result.plan),
          partition_(table, plan_, std::move(selection), settings.solver.seed, first_repeat),
          layout_(data::layout_of(partition_.selection().encoding)), sizes_(result.cells.size()),
          penalties_(result.cells.size()), kept_cells_(result.cells.size()), splits_(plan_.folds * plan_.repeats),
          outcomes_(result.cells.size() * plan_.folds * plan_.repeats) {
        result.rows = table.rows() - partition_.selection().dropped;
    }

    void run() {
        follow_all(paths_of(inspect_cells()));
        for (std::size_t c = 0; c < result_.cells.size(); ++c) {
            summarise(result_.cells[c], std::span(outcomes_).subspan(c * splits_.size(), splits_.size()));
        }
        choose();
        for (std::size_t split = 0; result_.best && split < splits_.size(); ++split) {
            result_.fold_weights.push_back(outcomes_[*result_.best * splits_.size() + split].weight);
        }
    }

    /// Each split's cell is the best in a cross-validation of its training rows. `run` has scored it on the others.
    void score_nested_choice() {
        std::vector<Outcome> chosen(splits_.size());
        for (int split = 0; split < std::ssize(splits_); ++split) {
            CrossValidationPlan plan = plan_;
            plan.repeats = 1;
            CrossValidation inner = without_scores(parsed_, plan, settings_);
            inner.best = 0;
            if (inner.cells.size() > 1) {
                inner.best.reset();
                Validator(parsed_, table_, settings_, inner, partition_.training_of(split), plan_.repeats + split)
                    .run();
            }
            result_.nested_choices.push_back(inner.best.value_or(0));
            chosen[split] = inner.best ? outcomes_[*inner.best * splits_.size() + split]
                                       : Outcome{.failure = inner.cells[0].failure};
        }
        summarise(result_.nested.emplace(CrossValidation::Cell()), chosen);
    }

private:
    /// Split by split, so that no more are held than there are threads.
    void follow_all(const std::vector<std::vector<std::size_t>>& paths) {
        for (SplitInUse& split : splits_) {
            split.paths_left = paths.size();
        }
        std::vector<std::vector<Outcome>> tasks(paths.size() * splits_.size());
        const int threads = threads_of(settings_);
        Index last_split = 0;
        const auto run_task = [&](std::vector<Outcome>& outcomes, Index task, int) {
            const Index split = task / std::ssize(paths);
            if (threads == 1 && split != last_split) { // An executor's worker may never see a split's last path.
                splits_[std::exchange(last_split, split)].release();
            }
            outcomes = follow(paths[task % std::ssize(paths)], static_cast<int>(split));
        };
        runtime::run_batch(settings_.solver, "folds", tasks, threads, run_task,
                           [&](const std::vector<Outcome>& outcomes) { report_fits(outcomes.size()); });
        for (std::size_t task = 0; task < tasks.size(); ++task) {
            const std::vector<std::size_t>& path = paths[task % paths.size()];
            for (std::size_t k = 0; k < path.size(); ++k) {
                outcomes_[path[k] * splits_.size() + task / paths.size()] = std::move(tasks[task].at(k));
            }
        }
    }

    void report_fits(std::size_t count) {
        if (settings_.solver.on_progress) {
            const std::scoped_lock lock(progress_guard_);
            settings_.solver.on_progress(static_cast<double>(done_ += count) / static_cast<double>(outcomes_.size()));
        }
    }

    /// The first path that needs a split encodes it, and the last lets it go.
    struct SplitInUse {
        std::mutex guard;
        std::unique_ptr<api::Split> encoded;
        /// Of the held-out rows. It is 0 if there are none.
        std::optional<double> weight;
        std::size_t paths_left = 0;

        void release() {
            encoded.reset();
            weight.reset();
        }
    };

    /// What a fit leaves for the next on its path.
    struct PathState {
        runtime::Options options;
        std::shared_ptr<const api::Split::Shared> shared;
        runtime::SharedWork work;
    };

    /// Compiles each cell. A fault that all of them share is the model's, and is thrown.
    std::vector<std::uint64_t> inspect_cells() {
        std::vector<std::uint64_t> hashes(result_.cells.size());
        Index bytes = 0;
        for (std::size_t c = 0; c < hashes.size(); ++c) {
            try {
                api::CompiledCell cell(parsed_, layout_, result_.settings_of(c).constants);
                if (!api::is_builtin_metric(plan_.metric)) {
                    api::output_for_metric(cell.model, plan_.metric);
                }
                hashes[c] = cell.hash;
                sizes_[c] = cell.model.parameter_count;
                if ((bytes += bytes_of(cell.model)) <= most_kept_bytes) {
                    keep(c, std::move(cell));
                }
            } catch (const Error& error) {
                result_.cells[c].failure = error.what();
            }
        }
        if (std::ranges::none_of(result_.cells, [](const Cell& cell) { return cell.failure.empty(); })) {
            throw Error(result_.cells[0].failure);
        }
        return hashes;
    }

    /// A regularizer that cannot be lowered for this layout is tried again on each split, which reports its fault.
    void keep(std::size_t c, api::CompiledCell cell) {
        try {
            if (!cell.has_mean_in_regularizer()) {
                cell.regularizer = compiler::lower_regularizer(cell.model);
            }
        } catch (const Error&) {
            cell.regularizer.reset();
        }
        kept_cells_[c] = std::move(cell);
    }

    [[nodiscard]] double penalty_of(std::size_t cell) const {
        return result_.penalty_axis
                   ? compiler::evaluate_constant({"--grid", result_.cells[cell].values[*result_.penalty_axis]})
                         .numbers[0]
                   : 0;
    }

    /// Runs of cells along the longest axis that changes only the regularizer, from its largest value.
    std::vector<std::vector<std::size_t>> paths_of(const std::vector<std::uint64_t>& hashes) {
        std::size_t longest = 1;
        for (std::size_t axis = 0; axis < plan_.grid.size(); ++axis) {
            const auto keeps_loss = [&](const std::vector<std::size_t>& line) {
                return std::ranges::all_of(line, [&](std::size_t c) { return hashes[c] == hashes[line[0]]; });
            };
            if (plan_.grid[axis].values.size() > longest &&
                std::ranges::all_of(api::lines_along(result_.cells, axis), keeps_loss)) {
                longest = plan_.grid[axis].values.size();
                result_.penalty_axis = axis;
            }
        }
        std::vector<std::vector<std::size_t>> paths = api::lines_along(result_.cells, result_.penalty_axis);
        for (std::vector<std::size_t>& path : paths) {
            for (const std::size_t c : path) {
                penalties_[c] = penalty_of(c);
            }
            std::ranges::stable_sort(path, std::greater(), [&](std::size_t c) { return penalties_[c]; });
        }
        return paths;
    }

    /// Fits and scores the cells of a path in turn. A split is one fold of one repeat.
    std::vector<Outcome> follow(const std::vector<std::size_t>& path, int split) {
        std::vector<Outcome> outcomes;
        PathState state{result_.settings.solver};
        state.options.threads = 1;
        state.options.interrupt = settings_.solver.interrupt;
        for (const std::size_t cell : path) {
            Outcome& outcome = outcomes.emplace_back();
            try {
                if (state.options.interrupt != nullptr && state.options.interrupt->load()) {
                    throw Error("interrupted");
                }
                if (const double weight = encode(split); weight > 0) {
                    outcome = {fit_and_score(cell, *splits_[split].encoded, state), weight};
                }
            } catch (const Error& error) {
                outcome.failure = error.what();
            }
            report_fits(1);
        }
        const std::scoped_lock lock(splits_[split].guard);
        if (--splits_[split].paths_left == 0) {
            splits_[split].release();
        }
        return outcomes;
    }

    /// Encodes a split, unless that is done or it holds out no rows. Returns the weight of those.
    double encode(int split) {
        SplitInUse& use = splits_[split];
        const std::scoped_lock lock(use.guard);
        if (use.weight) {
            return *use.weight;
        }
        auto [encoding, training, dropped, groups] = partition_.training_of(split);
        const data::Rows held_out = partition_.held_out_of(split);
        if (training.empty()) {
            throw Error("a fold holds all the rows");
        }
        if (!held_out.empty()) {
            use.encoded = std::make_unique<api::Split>(std::move(encoding), table_, training, held_out);
        }
        return use.weight.emplace(partition_.weight_of(held_out));
    }

    double fit_and_score(std::size_t c, api::Split& split, PathState& state) const {
        std::optional<api::CompiledCell> own;
        const std::optional<api::CompiledCell>& kept = kept_cells_[c];
        const api::CompiledCell& cell = kept && split.layout() == layout_
                                            ? *kept
                                            : own.emplace(parsed_, split.layout(), result_.settings_of(c).constants);
        if (state.shared == nullptr || state.shared->hash != cell.hash) {
            state.shared = split.shared_by(cell, plan_.metric != "loss");
        }
        const runtime::Program program = split.program_of(cell, *state.shared);
        if (state.options.first_start.empty()) { // The programs of a path have one size.
            api::require_memory_for(program, settings_.solver, parsed_.source.name);
            state.options.first_start = api::flatten(cell.model, settings_.init, false);
        }
        const runtime::Result fit = runtime::solve(program, state.options, state.work);
        if (!is_solved(fit.status)) {
            throw Error(fmt::format("a fit ended as {}", name_of(fit.status)));
        }
        // A piece or a unit that a larger penalty has removed never comes back, so an only start must be a new one.
        if (program.has_convex_loss() || fit.starts.size() > 1) {
            state.options.first_start.assign(fit.parameters.begin(), fit.parameters.end());
        }
        const double score = split.held_out_score(cell, *state.shared, plan_.metric, fit.parameters);
        if (!std::isfinite(score)) {
            throw Error("a held-out loss is not finite");
        }
        return score;
    }

    /// Repeats steady the estimate of the folds' spread, but add no data, so they do not shrink the error.
    void summarise(Cell& cell, std::span<const Outcome> outcomes) const {
        double weight = 0;
        for (const Outcome& outcome : outcomes) {
            cell.failure = cell.failure.empty() ? outcome.failure : cell.failure;
            cell.loss += outcome.weight * outcome.loss;
            weight += outcome.weight;
            cell.fold_losses.push_back(outcome.weight > 0 ? outcome.loss : std::nan(""));
        }
        cell.loss = cell.failure.empty() ? cell.loss / weight : std::nan("");
        double variance = 0;
        for (const Outcome& outcome : outcomes) {
            variance += outcome.weight / weight * (outcome.loss - cell.loss) * (outcome.loss - cell.loss);
        }
        cell.standard_error = std::sqrt(variance / (plan_.folds - 1));
    }

    /// Simpler means fewer parameters, then a larger penalty.
    void choose() {
        std::vector<std::size_t> scored(result_.cells.size());
        std::iota(scored.begin(), scored.end(), 0);
        std::erase_if(scored, [&](std::size_t c) { return !result_.cells[c].failure.empty(); });
        if (scored.empty()) {
            return;
        }
        result_.best = std::ranges::min(scored, {}, [&](std::size_t c) { return result_.cells[c].loss; });
        const Cell& best = result_.cells[*result_.best];
        std::erase_if(scored, [&](std::size_t c) { return result_.cells[c].loss > best.loss + best.standard_error; });
        result_.one_standard_error = std::ranges::min(
            scored, {}, [&](std::size_t c) { return std::tuple(sizes_[c], -penalties_[c], result_.cells[c].loss); });
    }

    const Model::Parsed& parsed_;
    const Table& table_;
    const Settings& settings_;
    CrossValidation& result_;
    const CrossValidationPlan& plan_;
    api::Partition partition_;
    std::vector<compiler::InputLayout> layout_;
    /// For each cell: its parameters, its value on the penalty's axis, and what is kept of it for that layout.
    std::vector<Index> sizes_;
    std::vector<double> penalties_;
    std::vector<std::optional<api::CompiledCell>> kept_cells_;
    std::vector<SplitInUse> splits_;
    std::vector<Outcome> outcomes_;
    std::mutex progress_guard_;
    std::size_t done_ = 0;
};

} // namespace

Settings CrossValidation::settings_of(std::size_t cell) const {
    Settings chosen = settings;
    for (std::size_t axis = 0; axis < plan.grid.size(); ++axis) {
        chosen.constants[plan.grid[axis].name] = cells.at(cell).values[axis];
    }
    return chosen;
}

CrossValidation Model::cross_validate(const Table& table, const CrossValidationPlan& plan,
                                      const Settings& settings) const {
    const auto start = std::chrono::steady_clock::now();
    CrossValidation result = without_scores(*parsed_, plan, settings);
    api::Selection selection = api::select(*parsed_, table, settings);
    api::warn_of_unfair_scores(*parsed_, table, plan, settings, selection.encoding);
    Validator validator(*parsed_, table, settings, result, std::move(selection));
    validator.run();
    if (plan.is_nested && result.best) {
        validator.score_nested_choice();
    }
    if (plan.has_path) {
        fit_all_rows(*this, table, settings, result);
    }
    result.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    return result;
}

} // namespace dcmc
