#include "runtime/mm/paper_methods.hpp"

#include "runtime/mm/auxiliaries.hpp"
#include "runtime/mm/ties.hpp"

namespace dcmc::runtime {
namespace {

class PaperMethod final : public LocalMethod {
public:
    PaperMethod(Engine& engine, Run& run)
        : engine_(engine), run_(run), model_(engine.lifted_model()), subproblem_(engine, model_, run),
          plain_(engine, engine.model(), run), auxiliaries_(engine.problem, model_) {
        model_.anchor(engine.objective, run.point);
        auxiliaries_.reset(run.point);
        subproblem_.reset_multipliers();
        subproblem_.c = engine.options.proximal_weight;
    }

    void descend(double tolerance) override {
        restart_surrogate();
        bool only_active = engine_.options.method == Method::Mm1;
        while (run_.stop == Stop::Converged) {
            if (engine_.is_spent(run_)) {
                run_.stop = Stop::Limit;
                return;
            }
            const Vector before = run_.point;
            const double surrogate_before = surrogate_;
            const double negligible = absolute_tolerance(tolerance, run_.value);
            const bool tried_active = step(only_active, negligible);
            engine_.log_step(run_, surrogate_, subproblem_.take_residuals());
            watch_.observe(engine_, run_, run_.point - before);
            // A random choice that gains nothing says nothing about convergence: the active one decides.
            const bool stalled = surrogate_before - surrogate_ <= negligible;
            if (stalled && tried_active) {
                return;
            }
            only_active = stalled || engine_.options.method == Method::Mm1;
        }
    }

    Subproblem& subproblem() override {
        engine_.model().anchor(engine_.objective, run_.point);
        plain_.iterate = run_.point;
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
        model_.anchor(engine_.objective, run_.point);
        auxiliaries_.reset(run_.point);
        surrogate_ = run_.value;
    }

    /// One MM step. True if the exactly active choice was among those tried.
    bool step(bool only_active, double negligible) {
        model_.anchor(engine_.objective, run_.point);
        auxiliaries_.set_weight(engine_.options.proximal_weight);
        std::vector<Tie> ties;
        if (!only_active) {
            ties = find_ties(engine_, model_, run_.point, engine_.options.epsilon);
        }
        double product = 1;
        for (const Tie& tie : ties) {
            product *= static_cast<double>(tie.choices());
        }
        const bool every = engine_.options.method == Method::Mm;
        const bool sampled = !every || product > engine_.options.max_choices;
        const int count = every ? static_cast<int>(std::min<double>(product, engine_.options.max_choices)) : 1;

        Candidate best;
        for (int index = 0; index < count && !engine_.deadline.has_passed(); ++index) {
            Index digits = index;
            for (Tie& tie : ties) {
                const bool at_random = sampled && (index > 0 || !every);
                choose(model_, tie, at_random ? run_.random.below(tie.choices()) : digits % tie.choices());
                digits /= tie.choices();
            }
            Candidate candidate = solve_choice(negligible);
            if (candidate.value < best.value) {
                best = std::move(candidate);
            }
        }
        if (best.value < surrogate_) {
            accept(best);
        }
        return every || ties.empty();
    }

    Candidate solve_choice(double negligible) {
        Subproblem& sub = subproblem_;
        sub.centre = sub.iterate = run_.point;
        // A long step crosses many kinks, and Newton passes stiff ones one at a time. So each solve starts softer.
        sub.sigma = std::max(1.0, sub.sigma / 16);
        for (int round = 0; round < 60 && !engine_.deadline.has_passed(); ++round) {
            const double bound = sub.minimise({infinity, 0.01 * negligible});
            if (!std::isfinite(bound)) {
                run_.stop = Stop::Failed;
                break;
            }
            const Evaluation model = sub.exact();
            const double value = model.value + sub.proximal_term();
            const double promise = surrogate_ - bound;
            sub.update_multipliers();
            if (promise <= 0.1 * negligible) {
                break;
            }
            if (model.violation > feasibility_target || value - bound > 0.1 * promise) {
                sub.stiffen(4);
            } else if (model_.has_remainder() && surrogate_ - engine_.exact(sub.iterate).value < 0.1 * promise) {
                sub.c *= 4;
                sub.iterate = run_.point;
            } else {
                return {value, sub.iterate, auxiliaries_.move_to(sub.iterate)};
            }
        }
        return {};
    }

    void accept(const Candidate& best) {
        const double proximal = subproblem_.c / 2 * (best.point - run_.point).squaredNorm() + best.move.proximal_term;
        run_.point = best.point;
        run_.value = engine_.exact(run_.point).value;
        if (model_.has_remainder()) { // The model is then no upper bound, and r and s cannot carry over.
            subproblem_.c = std::max(subproblem_.c / 2, engine_.options.proximal_weight);
            restart_surrogate();
        } else {
            auxiliaries_.take(best.move);
            surrogate_ = best.value - proximal;
        }
    }

    Engine& engine_;
    Run& run_;
    ConvexModel& model_;
    Subproblem subproblem_;
    Subproblem plain_;
    Auxiliaries auxiliaries_;
    RunawayWatch watch_;
    /// The objective with phi_up(r) + phi_down(s) for each loss.
    double surrogate_ = 0;
};

} // namespace

std::unique_ptr<LocalMethod> paper_method(Engine& engine, Run& run) {
    return std::make_unique<PaperMethod>(engine, run);
}

} // namespace dcmc::runtime
