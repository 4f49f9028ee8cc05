// What goes into a solve and what comes out. This header is public, and includes no other of the project.

#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace dcmc::runtime {

enum class Method {
    /// A search on smoothed objectives, then accelerated MM.
    Auto,
    /// The paper's MM: every nearly active choice of pieces.
    Mm,
    /// MM-1: one active choice.
    Mm1,
    /// MM-2: a random nearly active choice, with an acceptance test.
    Mm2,
};

enum class Status {
    Optimal,
    Stationary,
    WeaklyStationary,
    NotStationary,
    LimitReached,
    Infeasible,
    Unbounded,
    NumericalFailure,
    /// None was found, and nothing was proved.
    NoFeasiblePoint,
    /// A large nonconvex fit, whose residual was measured and is at most 1e-4.
    NearlyStationary,
};

/// One MM step.
struct Step {
    double objective = 0;
    /// The convex model's value at the new point.
    double surrogate = 0;
    /// The norm of the subproblem's gradient as each Newton solve begins, and after each of its steps.
    std::vector<double> newton_residuals;
};

/// Items of work that do not need each other: the starts of a round, the fits of a cross-validation, or resamples.
/// The same call, with the same data and settings, meets the same batches in the same order in any process. So another
/// process can do an item of one, once it has been given the results of all those before.
struct Batch {
    /// Such as "starts". With the lengths of the inputs, it shows whether two processes are at the same batch.
    std::string kind;
    std::vector<std::string> inputs;
    /// The result for the input at a place.
    std::function<std::string(std::size_t place, std::string_view input)> work;
    /// Takes a result, wherever it was made. Calls of this and of `work` must not overlap.
    std::function<void(std::size_t place, std::string_view result)> deliver;
};

struct Options {
    Method method = Method::Auto;
    /// 0 means 20, or 1 for a convex program, or for a network as many as its rows leave work for.
    int starts = 0;
    std::uint64_t seed = 0;
    /// 0 means every core.
    int threads = 0;
    /// See `Certificate::residual`.
    double tolerance = 1e-9;
    /// MM steps in one start.
    int max_iterations = 10000;
    double time_limit = std::numeric_limits<double>::infinity();
    /// For the paper's methods: how near the top a piece counts as active, and the proximal weight.
    /// Both are in internal units.
    double epsilon = 1e-4;
    double proximal_weight = 1e-4;
    /// The most choices of tied pieces that one stationarity test, or one step of `Mm`, solves for.
    int max_choices = 256;
    /// The first start. It overrides the program's, and may leave parameters open.
    std::vector<std::optional<double>> first_start;

    /// Sees each MM step with the index of its start. Starts then run one at a time.
    std::function<void(int, const Step&)> on_step;
    /// Sees the share of the work that is done. Calls come from any thread, but never overlap.
    std::function<void(double)> on_progress;
    /// When it turns true, the solve ends as it does at the time limit.
    const std::atomic<bool>* interrupt = nullptr;
    /// Sees the stage of the work and the best objective so far, just before `on_progress` does.
    std::function<void(std::string_view stage, double objective)> on_stage;
    /// Whether a network may end as `NearlyStationary`. It never does if `tolerance` has been changed.
    bool may_end_nearly = true;
    /// It is offered each batch, and what it has not delivered when it returns is done here. It must return at once
    /// from a call that comes from within an item. A search with a time limit follows the clock, and offers none.
    std::function<void(const Batch&)> executor;
};

/// What the stationarity test verified.
struct Certificate {
    /// False if the solve ended before a test could be made.
    bool tested = false;
    /// How far the convex model, with a proximal term, falls below the objective, relative to the
    /// objective's scale. For a stationary point it is a proven upper bound over the choices tried.
    double residual = std::numeric_limits<double>::infinity();
    double tolerance = 0;
    /// The distinct ties among linearised pieces, and those that the multipliers did not settle.
    std::int64_t ties = 0;
    std::int64_t open_ties = 0;
    std::int64_t choices_checked = 0;
    /// The largest violation of a constraint, in the model's units, and that constraint's label.
    double violation = 0;
    std::string violated;
    /// If not empty, a step in the parameters that lowers the objective by `decrease`. For `Unbounded` it is the ray,
    /// and `decrease` is infinite.
    std::vector<double> direction;
    double decrease = 0;
    /// For `Infeasible`: the labels of the constraints that contradict each other.
    std::vector<std::string> conflicts;
    /// If the point is outside the domain of an expression, or has run into its edge: that expression. Nothing is
    /// then claimed.
    std::string edge;
};

struct Iterations {
    std::int64_t mm = 0;
    std::int64_t newton = 0;
    /// Steps on smoothed objectives.
    std::int64_t search = 0;

    Iterations& operator+=(const Iterations& other) {
        mm += other.mm;
        newton += other.newton;
        search += other.search;
        return *this;
    }
};

struct StartSummary {
    /// The lowest that the start, or a start made from it, reached at a feasible point. It is always on all rows.
    double objective = std::numeric_limits<double>::infinity();
    /// False for a start that was dropped while others led.
    bool finished = false;
};

/// A part of the model that does nothing at the point that was found.
struct Hollow {
    enum class Kind {
        /// A kink such as that of relu(x - t) has all rows on one side.
        KinkOutsideData,
        /// A piece of a maximum is below another in every row.
        IdlePiece,
        /// No row's loss depends on these parameters.
        DeadUnit,
        /// Every row is on a flat part of a bounded loss, but for a few that can be fitted exactly.
        FlatLoss,
    };

    Kind kind = Kind::DeadUnit;
    /// Their places in `Result::parameters`.
    std::vector<int> parameters;
    /// How many rows a flat loss leaves out.
    std::int64_t rows = 0;
};

struct Result {
    Status status = Status::NumericalFailure;
    std::vector<double> parameters;
    double objective = 0;
    Certificate certificate;
    /// The objective goes on falling along a ray, by less than the tolerance: it has no minimiser.
    bool recedes = false;
    /// Over all starts.
    Iterations iterations;
    std::vector<StartSummary> starts;
    int starts_at_best = 0;
    /// The steps of the start that gave the answer.
    std::vector<Step> history;
    /// If the starts were compared on a sample: its rows, and how many starts reached the lowest objective there.
    std::int64_t sample_rows = 0;
    int starts_at_best_in_sample = 0;
    /// They are sought only at a stationary point of a nonconvex loss.
    std::vector<Hollow> hollows;
};

} // namespace dcmc::runtime
