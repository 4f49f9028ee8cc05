#include "runtime/mm/paper_methods.hpp"

#include "runtime/mm/auxiliaries.hpp"
#include "runtime/mm/ties.hpp"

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
        bool only_active = workspace_.options.method == Method::Mm1;
        while (start_.stop == Stop::Converged) {
            if (workspace_.is_spent(start_)) {
                start_.stop = Stop::Limit;
                return;
            }
            const Vector before = start_.point;
            const double surrogate_before = surrogate_value_;
            const double negligible = absolute_tolerance(tolerance, start_.value);
            const bool tried_active = step(only_active, negligible);
            workspace_.log_step(start_, surrogate_value_, subproblem_.take_residuals());
            watch_.observe(workspace_, start_, start_.point - before);
            // A random choice that gains nothing says nothing about convergence: the active one decides.
            const bool stalled = surrogate_before - surrogate_value_ <= negligible;
            if (stalled && tried_active) {
                return;
            }
            only_active = stalled || workspace_.options.method == Method::Mm1;
        }
    }

    Subproblem& subproblem() override {
        workspace_.surrogate().anchor(workspace_.objective, start_.point);
        plain_.iterate = start_.point;
        plain_.reset_multipliers();
        return plain_;
    }

private:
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

    /// One MM step. True if the exactly active choice was among those tried.
    bool step(bool only_active, double negligible) {
        surrogate_.anchor(workspace_.objective, start_.point);
        auxiliaries_.set_weight(workspace_.options.proximal_weight);
        std::vector<Tie> ties;
        if (!only_active) {
            ties = find_ties(workspace_, surrogate_, start_.point, workspace_.options.epsilon);
        }
        double product = 1;
        for (const Tie& tie : ties) {
            product *= static_cast<double>(tie.choices());
        }
        const bool every = workspace_.options.method == Method::Mm;
        const bool sampled = !every || product > workspace_.options.max_choices;
        const int count = every ? static_cast<int>(std::min<double>(product, workspace_.options.max_choices)) : 1;

        Candidate best;
        for (int index = 0; index < count && !workspace_.deadline.has_passed(); ++index) {
            Index digits = index;
            for (Tie& tie : ties) {
                const bool at_random = sampled && (index > 0 || !every);
                choose(surrogate_, tie, at_random ? start_.random.below(tie.choices()) : digits % tie.choices());
                digits /= tie.choices();
            }
            Candidate candidate = solve_choice(negligible);
            if (candidate.value < best.value) {
                best = std::move(candidate);
            }
        }
        if (best.value < surrogate_value_) {
            accept(best);
        }
        return every || ties.empty();
    }

    Candidate solve_choice(double negligible) {
        Subproblem& sub = subproblem_;
        sub.centre = sub.iterate = start_.point;
        // A long step crosses many kinks, and Newton passes stiff ones one at a time. So each solve starts softer.
        sub.sigma = std::max(1.0, sub.sigma / 16);
        for (int round = 0; round < 60 && !workspace_.deadline.has_passed(); ++round) {
            const double bound = sub.minimise({infinity, 0.01 * negligible});
            if (!std::isfinite(bound)) {
                start_.stop = Stop::Failed;
                break;
            }
            const Evaluation model = sub.exact();
            const double value = model.value + sub.proximal_term();
            const double promise = surrogate_value_ - bound;
            sub.update_multipliers();
            if (promise <= 0.1 * negligible) {
                break;
            }
            if (model.violation > feasibility_target || value - bound > 0.1 * promise) {
                sub.stiffen(4);
            } else if (surrogate_.has_remainder() &&
                       surrogate_value_ - workspace_.exact(sub.iterate).value < 0.1 * promise) {
                sub.c *= 4;
                sub.iterate = start_.point;
            } else {
                return {value, sub.iterate, auxiliaries_.move_to(sub.iterate)};
            }
        }
        return {};
    }

    void accept(const Candidate& best) {
        const double proximal = subproblem_.c / 2 * (best.point - start_.point).squaredNorm() + best.move.proximal_term;
        start_.point = best.point;
        start_.value = workspace_.exact(start_.point).value;
        if (surrogate_.has_remainder()) { // The model is then no upper bound, and r and s cannot carry over.
            subproblem_.c = std::max(subproblem_.c / 2, workspace_.options.proximal_weight);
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
