#include "runtime/interior/interior_descent.hpp"

#include "runtime/certificate/settings.hpp"
#include "runtime/composite/settings.hpp"
#include "runtime/interior/interior_step.hpp"
#include "runtime/support/rounding.hpp"

namespace dcmc::runtime::linear {
namespace {

class InteriorDescent final : public Descent {
public:
    InteriorDescent(Composite& composite, const Task& task)
        : Descent(composite, task), stepper_(composite),
          ceiling_(interior_settings.ceiling_multiple *
                   std::max({proof_.size, std::abs(proof_.objective - task.program.constant),
                             std::numeric_limits<double>::min()})) {
        for (const auto& term : composite.terms) {
            term->set_units(1);
        }
    }

private:
    /// A point of the path, from which it can turn to another anchor.
    struct Turn {
        double unsettled = 0;
        Vector theta;
        std::vector<Matrix> forms;
        InteriorStepper::Duals duals;
    };

    /// The point at which the majorant was made, and what was measured there.
    struct Anchor {
        Bookmark point;
        Proof proof;
        /// Otherwise the majorant was made further on, and proves nothing of the point.
        bool is_tight = true;
    };

    /// Turns are kept a factor apart, and the latest besides. Of the early ones, only the last is of use.
    void remember_turn(double unsettled) {
        if (unsettled >= interior_settings.turning_gap * proof_.size) {
            turns_.clear();
        }
        while (turns_.size() > 1 &&
               (turns_.back().unsettled <= unsettled ||
                turns_.back().unsettled * interior_settings.turn_spacing > turns_[turns_.size() - 2].unsettled)) {
            turns_.pop_back();
        }
        Turn& turn = turns_.emplace_back(Turn{unsettled, composite_.theta, {}, stepper_.duals()});
        for (const auto& term : composite_.terms) {
            turn.forms.push_back(term->state.forms);
        }
    }

    /// With the present anchor, from the latest turn whose gap exceeds what so large a share of the rows can change.
    void restart(double changed_share) {
        while (turns_.size() > 1 &&
               turns_.back().unsettled < interior_settings.gap_per_change * changed_share * proof_.size) {
            turns_.pop_back();
        }
        for (std::size_t t = 0; t < composite_.terms.size(); ++t) {
            composite_.terms[t]->find_maxima(ceiling_);
            if (!turns_.empty()) {
                composite_.terms[t]->state.forms = turns_.back().forms[t];
            }
        }
        if (!turns_.empty()) {
            composite_.theta = turns_.back().theta;
        }
        measure();
        if (turns_.empty() || !stepper_.resume(turns_.back().duals)) {
            short_steps_ = 0;
            stepper_.begin(std::max(proof_.size, std::abs(proof_.objective - task_.program.constant)));
        }
        lowest_ = infinity;
        idle_steps_ = 0;
    }

    /// A multiplier is a share of 1, so each piece's slope is a term, however they cancel.
    [[nodiscard]] Allowance allowance() const {
        const double share = test_settings.convex_cancellation.rough;
        Allowance allowed{share, Vector::Zero(composite_.size())};
        Vector unused = Vector::Zero(composite_.size());
        for (const auto& term : composite_.terms) {
            Matrix terms = term->maxima.empty() ? Matrix(term->adjoint_noise() / share)
                                                : Matrix::Zero(term->source.rows, term->adjoints.cols());
            for (const Maxima& maxima : term->maxima) {
                maxima.add_terms(proof_settings.noise_roundings * rounding_error / share, terms);
            }
            term->map->add_slopes(share * terms, nullptr, unused, &allowed.noise);
        }
        return allowed;
    }

    [[nodiscard]] Vector steepest_slopes() const {
        Vector steepest = Vector::Zero(composite_.size());
        Vector unused = steepest;
        for (const auto& term : composite_.terms) {
            Matrix terms = Matrix::Zero(term->source.rows, term->adjoints.cols());
            std::ranges::for_each(term->maxima, [&](const Maxima& maxima) { maxima.add_terms(1, terms); });
            term->map->add_slopes(terms, nullptr, unused, &steepest);
        }
        return steepest;
    }

    End converge(bool stays_near) override {
        const bool follows_anchor = !stays_near && std::ranges::any_of(composite_.terms, &RowTerm::has_anchor);
        if (follows_anchor && !is_relaxed_) {
            anchor();
            measure();
        }
        Anchor made{Bookmark(composite_), is_relaxed_ ? Proof{.objective = infinity} : proof_};
        restart(1);
        bool follows_closely = false;
        bool looks_ahead = true;
        // A turn can leave the multipliers far from the new path. Each new beginning must be lower than the last.
        double when_jammed = infinity;
        double length = 0;
        double left_of_slopes = 1;
        const auto take_anchor = [&](bool is_tight) {
            made = {Bookmark(composite_), proof_, is_tight};
            restart(changed_share_);
            length = 0;
            left_of_slopes = 1;
        };
        for (;; left_of_slopes *= 1 - length) {
            stepper_.mend_misfits();
            composite_.differentiate(0);
            stepper_.limit_stiffness(proof_.size);
            const double gap = stepper_.gap();
            const double unsettled = gap + stepper_.complementarity();
            const double majorant = model_value() + gap;
            const double target = proof_settings.gap_share * tolerance() + rounding_of_model();
            if (!std::isfinite(majorant + unsettled)) {
                return End::Stuck;
            }
            if (is_at_floor()) {
                return End::Passed;
            }
            double lack = unsettled / target;
            if (gap <= target) {
                const Allowance allowed = allowance();
                const Balance balance = weigh_slopes(composite_, allowed);
                lack = std::max(1.0, balance.lack(proof_settings.kinked_share * tolerance()));
                closes_gap(balance, majorant);
                proof_.steepest += steepest_slopes();
                if (lack <= 1 && (!follows_anchor || !anchor())) {
                    return End::Passed;
                }
                if (lack <= 1 && made.is_tight && passes_at(made)) {
                    return End::Passed;
                }
                if (lack <= 1) {
                    looks_ahead = looks_ahead && made.is_tight;
                    take_anchor(true);
                    continue;
                }
            }
            if (!task_.program.is_convex()) {
                remember_turn(unsettled);
            }
            const bool is_ripe =
                !is_relaxed_ || unsettled < interior_settings.turning_gap * (proof_.size + majorant - proof_.objective);
            const bool is_due = follows_closely ? length > 0
                                                : is_ripe && left_of_slopes < interior_settings.settled_slopes &&
                                                      majorant - proof_.objective > unsettled;
            const double ahead = follows_closely && looks_ahead ? interior_settings.steps_ahead * length : 0;
            if (follows_anchor && is_due && proof_.objective < made.proof.objective && anchor(ahead)) {
                follows_closely = changed_share_ <= interior_settings.few_rows;
                take_anchor(ahead == 0);
                continue;
            }
            const double distance =
                std::log(unsettled) + std::log(lack) + std::log(std::max(left_of_slopes, rounding_error));
            idle_steps_ = distance < lowest_ - interior_settings.least_progress ? 0 : idle_steps_ + 1;
            lowest_ = std::min(lowest_, distance);
            if (has_reached_limit()) {
                return End::Limit;
            }
            length = idle_steps_ < interior_settings.most_idle_steps
                         ? stepper_.step(interior_settings.least_aim * target, gap <= target)
                         : 0;
            const bool is_jammed = length == 0 || short_steps_ >= interior_settings.most_short_steps;
            if (is_jammed && follows_anchor && !is_relaxed_ && proof_.objective < when_jammed - tolerance()) {
                measure();
                when_jammed = proof_.objective;
                anchor();
                turns_.clear();
                follows_closely = false;
                take_anchor(true);
                continue;
            }
            short_steps_ = length < interior_settings.short_step ? short_steps_ + 1 : 0;
            if (length == 0) {
                return End::Stuck;
            }
            for (const auto& term : composite_.terms) {
                term->reweights = unsettled > interior_settings.reweighted_gap * proof_.size || stepper_.was_cut();
            }
            ++task_.result.iterations.newton;
            measure();
            report(lack);
        }
    }

    /// If the convex model has fallen by less than the tolerance, its anchor is the stationary point.
    bool passes_at(const Anchor& made) {
        const double fall = made.proof.objective - proof_.lower_bound;
        if (fall > interior_settings.anchor_share * tolerance() + proof_.rounding) {
            return false;
        }
        made.point.restore(composite_);
        proof_.objective = made.proof.objective;
        proof_.residual = std::max(proof_.residual, (fall - proof_.rounding) / proof_.size);
        return true;
    }

    InteriorStepper stepper_;
    double ceiling_;
    std::vector<Turn> turns_;
    double lowest_ = infinity;
    int idle_steps_ = 0;
    int short_steps_ = 0;
};

} // namespace

std::unique_ptr<Descent> interior_descent(Composite& composite, const Task& task) {
    return std::make_unique<InteriorDescent>(composite, task);
}

} // namespace dcmc::runtime::linear
