#include "runtime/finish.hpp"

#include "runtime/certificate/feasibility.hpp"
#include "runtime/certificate/recession.hpp"
#include "runtime/certificate/stationarity.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/mm/newton_finish.hpp"
#include "runtime/mm/unboundedness.hpp"
#include "runtime/referee/ray.hpp"
#include "runtime/support/invariant.hpp"

namespace dcmc::runtime {
namespace {

using Finding = Verdict::Finding;

/// A round that gains no more than so many tolerances sends MM on with a tolerance so many times finer, down to a
/// limit. After so many such rounds in a row, rounding is what keeps the test from passing.
constexpr double idle_tolerances = 2;
constexpr double tolerance_refinement = 10;
constexpr double finest_descent_share = 1e-6;
constexpr int most_idle_rounds = 12;
/// A point that is higher than an earlier one, by more than snapping and rounding explain, is given up.
constexpr double behind_share = 1e-6;

class Finisher {
public:
    Finisher(const Context& context, Start& start, Reached reached, const Vector& feasible)
        : context_(context), program_(*context.plain.program), start_(start), reached_(std::move(reached)),
          first_feasible_(feasible), lowest_(feasible), share_(first_descent_share(program_)) {
        // A smooth fit gets its digits from Newton's steps, which need a frame.
        reached_.goes_on |= context.options.method == Method::Auto && suits_newton_finish(program_);
        if (!program_.is_convex() || start.stop != Stop::Converged || reached_.goes_on) {
            const double objective = raw_objective(program_, span_of(feasible));
            lowest_objective_ = std::isfinite(objective) ? objective : infinity;
        }
    }

    Result run() && {
        std::optional<Status> status;
        while (!status) {
            status = round();
        }
        if (*status == Status::LimitReached || *status == Status::NumericalFailure) {
            if (!(raw_objective(program_, span_of(reached_.parameters)) <= lowest_objective_)) {
                reached_.parameters = lowest_;
            }
            result_.certificate = *status == Status::LimitReached ? Certificate() : result_.certificate;
            result_.certificate.direction.clear();
        }
        DCMC_INVARIANT(*status > Status::WeaklyStationary || result_.certificate.tested);
        result_.status = *status;
        result_.parameters.assign(reached_.parameters.begin(), reached_.parameters.end());
        result_.history = std::move(start_.history);
        return std::move(result_);
    }

private:
    /// It is empty if the solve goes on.
    std::optional<Status> round() {
        restore();
        if (start_.stop == Stop::Unbounded && proves_unbounded()) {
            return Status::Unbounded;
        }
        if (start_.stop == Stop::Limit || context_.deadline.has_passed()) {
            return Status::LimitReached;
        }
        start_.stop = Stop::Converged;
        if (idle_rounds_ >= most_idle_rounds) {
            return Status::NumericalFailure;
        }
        Framed framed(
            context_, reached_.parameters,
            {.expected_gain = expected_gain_, .softens_loss = softens_loss_, .is_for_test = !reached_.goes_on}, start_);
        const double objective = framed.problem.reported(0);
        if (!std::isfinite(objective) || fell_behind(objective) || is_lost_in_rounding(framed.problem)) {
            return retreat();
        }
        note_objective(objective, framed.problem.objective_unit);
        start_.has_multipliers = reached_.multipliers.has_value();
        if (reached_.multipliers) {
            framed.workspace.surrogate().adopt(*std::exchange(reached_.multipliers, std::nullopt));
        }
        if (!reached_.goes_on) {
            const Verdict verdict = test_stationarity(framed.workspace, start_);
            result_.certificate = verdict.certificate;
            if (ends_with(verdict)) {
                result_.recedes = verdict.has_passed() &&
                                  has_no_minimiser(context_.plain, reached_.parameters, objective, start_.last_step);
                return status_of(program_, verdict.finding, context_.deadline);
            }
            if (verdict.finding == Finding::Descends && !follow(framed.workspace, verdict)) {
                return std::nullopt;
            }
        }
        descend(framed.workspace);
        return std::nullopt;
    }

    /// A gain that was made by violating a constraint is lost again when the point is made feasible, and a step may be
    /// lost in rounding the parameters. Such a round is idle.
    void note_objective(double objective, double scale) {
        const double error = objective_rounding * std::abs(objective);
        if (claimed_gain_ > 0) {
            const bool is_kept = !may_lose_gain_ || last_objective_ - objective + error >= claimed_gain_ / 2;
            if (is_kept) {
                idle_rounds_ = 0;
            } else {
                note_idle_round();
            }
        }
        claimed_gain_ = 0;
        last_objective_ = objective;
        if (!(objective > lowest_objective_)) {
            lowest_ = reached_.parameters;
            lowest_objective_ = objective;
            lowest_scale_ = scale;
        }
    }

    /// The next round tries the other units for a loss that may interpolate.
    void note_idle_round() {
        ++idle_rounds_;
        softens_loss_ = !softens_loss_;
    }

    /// The ray is reported from the first feasible point if it works from there, for that has ordinary numbers.
    bool proves_unbounded() {
        const Vector& ray = start_.last_step;
        if (falls_without_limit(program_, span_of(first_feasible_), span_of(ray))) {
            reached_.parameters = first_feasible_;
        } else if (!falls_without_limit(program_, span_of(reached_.parameters), span_of(ray))) {
            return false;
        }
        result_.certificate = {.direction = {ray.begin(), ray.end()}, .decrease = infinity};
        return true;
    }

    void restore() {
        if (!context_.plain.has_constraints) {
            return;
        }
        Feasibility found = restore_feasibility(context_, reached_.parameters);
        start_.iterations += found.iterations;
        if (found.finding == Feasibility::Finding::Feasible) {
            if (reached_.parameters == lowest_ && found.parameters != lowest_) { // It was low by its violation.
                lowest_ = found.parameters;
                lowest_objective_ = infinity;
            }
            reached_.parameters = std::move(found.parameters);
        } else {
            reached_ = {.parameters = lowest_, .goes_on = true};
            expected_gain_ = 0;
        }
    }

    [[nodiscard]] bool fell_behind(double objective) const {
        return reached_.parameters != lowest_ &&
               objective - lowest_objective_ > behind_share * std::max(std::abs(objective), lowest_scale_);
    }

    /// Along an asymptote, a step can go so far that large terms cancel to an objective which is only rounding error.
    [[nodiscard]] bool is_lost_in_rounding(const Problem& frame) const {
        const double excess = frame.frame_origin().rounding * frame.objective_unit - std::abs(frame.reported(0));
        if (!(excess > 0) || reached_.parameters == lowest_) {
            return false;
        }
        const double first = std::abs(raw_objective(program_, span_of(first_feasible_)));
        return first > 0 && excess > first;
    }

    /// From a point where the objective has no value, or is higher than it has been.
    std::optional<Status> retreat() {
        if (reached_.parameters == lowest_) {
            return Status::NumericalFailure;
        }
        reached_ = {.parameters = lowest_, .goes_on = true};
        expected_gain_ = claimed_gain_ = 0;
        note_idle_round();
        return std::nullopt;
    }

    /// MM-1 keeps the pieces which led it here, also when snapping has put it on a tie with others.
    [[nodiscard]] bool ends_with(const Verdict& verdict) const {
        if (verdict.finding != Finding::Descends) {
            return verdict.finding != Finding::Unresolved || !verdict.certificate.edge.empty();
        }
        return context_.options.method == Method::Mm1 &&
               (verdict.needs_other_choice || (reached_.was_snapped && verdict.certificate.ties > 0));
    }

    /// Moves to the lower point. False if that lies beyond the frame.
    bool follow(Workspace& workspace, const Verdict& verdict) {
        const Certificate& found = verdict.certificate;
        const Eigen::Map<const Vector> step(found.direction.data(), reached_.parameters.size());
        if (verdict.lower_point.size() > 0) {
            start_.point = verdict.lower_point;
            start_.value = verdict.lower_value;
            if (-start_.value <= 1) {
                return true;
            }
            probe_for_unboundedness(workspace, start_, start_.point);
        }
        reached_ = {.parameters = reached_.parameters + step, .goes_on = true};
        expected_gain_ = claimed_gain_ = found.decrease;
        may_lose_gain_ = true;
        return false;
    }

    void descend(Workspace& workspace) {
        const Vector before = reached_.parameters;
        const bool was_tested = !reached_.goes_on;
        start_.has_multipliers = false;
        reached_ = descend_and_snap(workspace, start_, share_);
        const double gain = -start_.value;
        expected_gain_ = reached_.goes_on && gain > 1 ? gain * workspace.problem.objective_unit : 0;
        const bool gains = gain > idle_tolerances * workspace.absolute_tolerance(context_.options.tolerance, 0) &&
                           (reached_.parameters != before || expected_gain_ > 0);
        reached_.goes_on &= gains;
        if (gains) {
            claimed_gain_ = gain * workspace.problem.objective_unit;
            may_lose_gain_ = context_.plain.has_other_constraints;
        } else if (was_tested) {
            note_idle_round();
            share_ = std::max(share_ / tolerance_refinement, finest_descent_share);
        }
    }

    const Context& context_;
    const Program& program_;
    Start& start_;
    Reached reached_;
    const Vector& first_feasible_;
    /// The lowest feasible point that was seen.
    Vector lowest_;
    double lowest_objective_ = infinity;
    /// Of its frame, if it has had one.
    double lowest_scale_ = 0;
    /// Of the test's tolerance, for MM.
    double share_;
    double expected_gain_ = 0;
    /// What the last descent gained in its frame, from this objective.
    double claimed_gain_ = 0;
    double last_objective_ = infinity;
    bool may_lose_gain_ = false;
    int idle_rounds_ = 0;
    bool softens_loss_ = true;
    Result result_;
};

} // namespace

Result finish(const Context& context, Start& start, Reached reached, const Vector& feasible) {
    return Finisher(context, start, std::move(reached), feasible).run();
}

Status status_of(const Program& program, Finding finding, const Deadline& deadline) {
    switch (finding) {
    case Finding::Stationary:
        return program.is_convex() ? Status::Optimal : Status::Stationary;
    case Finding::WeaklyStationary:
        return Status::WeaklyStationary;
    case Finding::Descends:
        return Status::NotStationary;
    case Finding::Unresolved:
        break;
    }
    return deadline.has_passed() ? Status::LimitReached : Status::NumericalFailure;
}

} // namespace dcmc::runtime
