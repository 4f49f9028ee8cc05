#include "runtime/mm/paper_methods.hpp"

#include "runtime/mm/auxiliaries.hpp"
#include "runtime/mm/multiplier_loop.hpp"
#include "runtime/mm/restoration.hpp"
#include "runtime/mm/ties.hpp"
#include "runtime/mm/unboundedness.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

class PaperMethod final : public LocalMethod {
public:
    PaperMethod(Workspace& workspace, Start& start)
        : workspace_(workspace), start_(start), surrogate_(workspace.lifted_surrogate()),
          subproblem_(workspace, surrogate_, start), plain_(workspace, workspace.surrogate(), start),
          auxiliaries_(workspace.problem, surrogate_) {
        surrogate_.anchor(workspace.objective, start.point);
        auxiliaries_.reset(start.point);
        subproblem_.reset_multipliers();
        subproblem_.c = workspace.options.proximal_weight;
    }

    void descend(double tolerance) override {
        restart_surrogate();
        bool only_active = keeps_its_pieces();
        while (start_.stop == Stop::Converged) {
            if (workspace_.is_spent(start_)) {
                start_.stop = Stop::Limit;
                return;
            }
            if (workspace_.has_outgrown_units(start_)) {
                return;
            }
            const Vector before = start_.point;
            const double surrogate_before = surrogate_value_;
            const double negligible = workspace_.absolute_tolerance(tolerance, start_.value);
            const bool tried_active = step(only_active, negligible);
            workspace_.log_step(start_, surrogate_value_, subproblem_.take_residuals());
            watch_.observe(workspace_, start_, start_.point - before);
            // A random choice that gains nothing says nothing about convergence: the active one decides.
            const bool stalled = surrogate_before - surrogate_value_ <= negligible;
            if (stalled && tried_active) {
                return;
            }
            only_active = stalled || keeps_its_pieces();
        }
    }

    Subproblem& subproblem() override {
        workspace_.surrogate().anchor(workspace_.objective, start_.point);
        plain_.iterate = start_.point;
        plain_.reset_multipliers();
        return plain_;
    }

    [[nodiscard]] bool keeps_its_pieces() const override { return workspace_.options.method == Method::Mm1; }

private:
    static constexpr const PaperSettings& settings = paper_settings;

    struct Candidate {
        /// The subproblem's value, with its proximal terms.
        double value = infinity;
        Vector point;
        Auxiliaries::Move move;
    };

    /// Sets r and s to the prediction, so that the surrogate is the objective.
    void restart_surrogate() {
        surrogate_.anchor(workspace_.objective, start_.point);
        auxiliaries_.reset(start_.point);
        surrogate_value_ = start_.value;
    }

    /// One MM step. True if the active choice was among those tried.
    bool step(bool only_active, double negligible) {
        const Options& options = workspace_.options;
        surrogate_.anchor(workspace_.objective, start_.point);
        auxiliaries_.set_weight(options.proximal_weight);
        std::vector<Tie> ties;
        if (!only_active) {
            ties = find_ties(workspace_, surrogate_, start_.point, options.epsilon);
        }
        double combinations = 1;
        for (const Tie& tie : ties) {
            combinations *= static_cast<double>(tie.choices());
        }
        const bool tries_all = options.method == Method::Mm;
        const int count = tries_all ? static_cast<int>(std::min<double>(combinations, options.max_choices)) : 1;

        Candidate best;
        for (int index = 0; index < count && !workspace_.deadline.has_passed(); ++index) {
            // Where MM must sample, it still begins with the active choice.
            if (!tries_all || (index > 0 && combinations > options.max_choices)) {
                choose_at_random(ties);
            } else {
                choose_combination(ties, index);
            }
            if (Candidate candidate = solve_choice(negligible); candidate.value < best.value) {
                best = std::move(candidate);
            }
        }
        if (best.value < surrogate_value_) {
            accept(best);
        }
        return tries_all || ties.empty();
    }

    void choose_at_random(std::vector<Tie>& ties) {
        for (Tie& tie : ties) {
            choose(surrogate_, tie, start_.random.below(tie.choices()));
        }
    }

    /// Each tie takes one digit of the index, in a mixed radix.
    void choose_combination(std::vector<Tie>& ties, Index index) {
        for (Tie& tie : ties) {
            choose(surrogate_, tie, index % tie.choices());
            index /= tie.choices();
        }
    }

    /// Its value is infinite if the choice gains nothing.
    Candidate solve_choice(double negligible) {
        Subproblem& sub = subproblem_;
        sub.centre = sub.iterate = start_.point;
        sub.sigma = std::max(settings.least_sigma, sub.sigma / settings.softening);
        const Accuracy accuracy{.negligible = settings.subproblem_accuracy * negligible};
        Candidate candidate;
        run_multiplier_loop(
            sub, settings.schedule, [&] { return accuracy; },
            [&](const Round& round) { return judge(round, negligible, candidate); });
        return candidate;
    }

    Next judge(const Round& round, double negligible, Candidate& candidate) {
        Subproblem& sub = subproblem_;
        if (!std::isfinite(round.minimum)) {
            start_.stop = Stop::Failed;
            return Next::Stop;
        }
        const double promise = surrogate_value_ - round.minimum;
        if (promise <= settings.least_promise * negligible) {
            return Next::UpdateAndStop;
        }
        const Evaluation at = sub.exact();
        const double value = at.value + sub.proximal_term();
        if (at.violation > feasibility_target || value - round.minimum > settings.largest_gap * promise) {
            return Next::UpdateAndStiffen;
        }
        workspace_.problem.confine(sub.iterate);
        if (surrogate_.has_remainder()) {
            const Evaluation there = try_step(workspace_, start_, sub.iterate);
            if (surrogate_value_ - there.value < settings.share_to_accept * promise ||
                (surrogate_.may_leave_feasible_set() && there.violation > feasibility_target)) {
                sub.c *= settings.tightening;
                return Next::UpdateAndRestart;
            }
        }
        candidate = {value, sub.iterate, auxiliaries_.move_to(sub.iterate)};
        return Next::UpdateAndStop;
    }

    void accept(const Candidate& best) {
        const double proximal = subproblem_.c / 2 * (best.point - start_.point).squaredNorm() + best.move.proximal_term;
        start_.point = best.point;
        start_.value = workspace_.exact(start_.point).value;
        if (surrogate_.has_remainder()) { // It is then no upper bound, and r and s cannot carry over.
            subproblem_.c = std::max(subproblem_.c / settings.relaxation, workspace_.options.proximal_weight);
            restart_surrogate();
        } else {
            auxiliaries_.take(best.move);
            surrogate_value_ = best.value - proximal;
        }
    }

    Workspace& workspace_;
    Start& start_;
    Surrogate& surrogate_;
    Subproblem subproblem_;
    /// That of the surrogate without auxiliary variables, for the stationarity test.
    Subproblem plain_;
    Auxiliaries auxiliaries_;
    RunawayWatch watch_;
    /// The objective with phi_up(r) + phi_down(s) for each loss.
    double surrogate_value_ = 0;
};

} // namespace

std::unique_ptr<LocalMethod> paper_method(Workspace& workspace, Start& start) {
    return std::make_unique<PaperMethod>(workspace, start);
}

} // namespace dcmc::runtime
