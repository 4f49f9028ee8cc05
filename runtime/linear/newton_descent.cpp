#include "runtime/linear/newton_descent.hpp"

#include "runtime/certificate/settings.hpp"
#include "runtime/composite/settings.hpp"
#include "runtime/linear/coordinate_step.hpp"
#include "runtime/linear/linear_suitability.hpp"
#include "runtime/linear/projected_step.hpp"

#include <utility>

namespace dcmc::runtime::linear {

NewtonDescent::NewtonDescent(Machinery& machinery, const Task& task)
    : Descent(machinery.composite, task), solver_(machinery.solver), working_set_(machinery.working_set),
      earlier_movements_(composite_.terms.size(), infinity), passes_(coordinate_settings.first_passes) {
    if (composite_.has_multipliers()) {
        for (const auto& term : composite_.terms) {
            term->set_units(1);
            term->state.sigma = term->source.is_observed() ? 1 : std::numeric_limits<double>::min();
        }
        composite_.forget_slopes();
        composite_.differentiate(0);
        typical_curvatures_ = composite_.typical_curvatures(proof_.size);
        for (const auto& term : composite_.terms) {
            if (!term->source.is_observed()) {
                term->set_units(balancing_unit(*term, typical_curvatures_));
                term->state.sigma = 1;
                composite_.forget_slopes();
            }
        }
    }
    allowance_.intercept_share =
        composite_.size() > test_settings.most_finely_tested ? test_settings.convex_cancellation.rough : 0;
    composite_.differentiate(0);
    has_flat_rows_ = has_flat_rows();
    damping_share_ = has_flat_rows_ ? step_settings.first_damping : 0;
    for (const auto& term : composite_.terms) {
        // Where no row has curvature, the typical one is all there is to go by.
        if (has_flat_rows_ && term->source.is_observed() && !term->has_kinks()) {
            damping_share_ = std::max(damping_share_, (term->curvature.diagonal().array() == 0).cast<double>().mean());
        }
    }
}

bool NewtonDescent::has_flat_rows() const {
    return !composite_.is_quadratic() && std::ranges::any_of(composite_.terms, [](const auto& term) {
        return term->source.is_observed() && (term->has_multipliers() || !(term->curvature.diagonal().minCoeff() > 0));
    });
}

double NewtonDescent::most_absorbed() const {
    return tolerance() * (composite_.has_multipliers() ? proof_settings.kinked_share : proof_settings.smooth_share);
}

double NewtonDescent::cancellation_share() const {
    if (!task_.program.is_convex()) {
        return test_settings.nonconvex_cancellation.fine;
    }
    const bool is_small = composite_.size() * task_.program.observations() <= test_settings.most_finely_tested_entries;
    const bool is_fine =
        !composite_.has_multipliers() && !settles_for_rough_ &&
        ((is_small && composite_.size() <= test_settings.most_finely_tested) || !solver_.has_seen_distinct_columns());
    return is_fine ? test_settings.convex_cancellation.fine : test_settings.convex_cancellation.rough;
}

double NewtonDescent::movement() const {
    double total = 0;
    for (const auto& term : composite_.terms) {
        total += term->movement;
    }
    return total;
}

double NewtonDescent::majorant_value() const {
    double total = task_.program.constant + composite_.penalties.total(composite_.theta).value;
    for (const auto& term : composite_.terms) {
        total += term->majorant_value();
    }
    return total;
}

/// Beside a kink at which its penalty's slope falls, a parameter is tested on both pieces, by being put on the kink.
bool NewtonDescent::crosses_ridge() {
    if (composite_.penalties.is_convex()) {
        return false;
    }
    Stride stride{composite_.theta, Vector::Zero(composite_.size())};
    for (Index j = 0; j < composite_.size(); ++j) {
        if (const std::optional<double> ridge =
                composite_.penalties.shape(j).ridge_near(composite_.theta[j], test_settings.tie_width)) {
            stride.target[j] = *ridge;
            stride.change[j] = *ridge - composite_.theta[j];
        }
    }
    if (stride.change.isZero(0)) {
        return false;
    }
    composite_.aim(stride);
    composite_.take_step(stride, 1);
    return true;
}

void NewtonDescent::next_round(bool stays_near) {
    for (std::size_t t = 0; t < composite_.terms.size(); ++t) {
        RowTerm& term = *composite_.terms[t];
        if (!term.has_multipliers()) {
            continue;
        }
        term.update_multipliers();
        const double moved = term.movement * term.state.sigma;
        const bool is_slow = moved > multiplier_settings.wanted_contraction * earlier_movements_[t];
        if (is_slow && round_.steps <= multiplier_settings.hard_steps && softenings_ == 0) {
            term.state.sigma *= round_.steps <= multiplier_settings.easy_steps && solver_.was_direct()
                                    ? multiplier_settings.fast_growth
                                    : multiplier_settings.growth;
        }
        earlier_movements_[t] = moved;
    }
    if (!stays_near) {
        anchor();
    }
    composite_.forget_slopes();
    round_ = {};
}

void NewtonDescent::adapt_damping(double length) {
    if (composite_.is_quadratic() && composite_.penalties.is_quadratic()) {
        return;
    }
    if (length < step_settings.short_step && (length == 0 || damping_share_ < step_settings.first_damping)) {
        const double growth = length == 0 ? std::pow(step_settings.damping_growth, 4) : step_settings.damping_growth;
        damping_share_ = std::max(damping_share_ * growth, step_settings.restart_damping);
        typical_curvatures_.resize(length == 0 ? 0 : typical_curvatures_.size());
    } else if (length > step_settings.fair_step) {
        damping_share_ /= step_settings.damping_relief;
        if (damping_share_ < step_settings.least_damping) {
            damping_share_ = has_flat_rows_ ? step_settings.least_damping : 0;
        }
    }
}

Stride NewtonDescent::step_through_columns(const Vector& damping, double accuracy) {
    const double work_before = composite_.work;
    CoordinateStep step = coordinate_step(composite_, damping, accuracy, passes_);
    if (step.is_unfinished && passes_ < coordinate_settings.most_passes) {
        passes_ *= 2;
    } else if (step.is_unfinished && !std::exchange(has_stalled_, true)) {
        settles_for_rough_ = true;
        Layout support = composite_.empty_layout();
        for (int j = 0; j < composite_.size(); ++j) {
            if (step.stride.change[j] != 0) {
                support.add(j);
            }
        }
        hands_over_ = allows_interior_method(task_.program) &&
                      solver_.cost_of_whole_factor(composite_, support) <=
                          (composite_.is_quadratic() ? coordinate_settings.stalls_per_quadratic_factor : 1) *
                              (composite_.work - work_before);
    }
    return std::move(step.stride);
}

void NewtonDescent::take_step(double lack, bool stays_near) {
    if (damping_share_ > 0 && typical_curvatures_.size() == 0) {
        typical_curvatures_ = composite_.typical_curvatures(proof_.size);
    }
    const Vector damping = damping_share_ > 0 ? damping_share_ * typical_curvatures_ : Vector();
    const double needed = std::max(step_settings.accuracy_margin / lack, step_settings.finest_accuracy);
    const double natural =
        composite_.is_quadratic() && composite_.penalties.is_quadratic() && !composite_.penalties.has_corners() ? 0
        : composite_.has_multipliers() ? step_settings.accuracy_with_kinks
                                       : std::sqrt(round_.gain / proof_.size);
    const double accuracy = std::min(natural >= needed ? natural : needed, step_settings.loosest_accuracy);
    const bool in_working_set = WorkingSet::suits(composite_);
    if (!composite_.is_quadratic() || composite_.penalties.has_corners() || !composite_.penalties.is_quadratic()) {
        solver_.note_new_curvature();
    }
    if (in_working_set) {
        last_stride_ = working_set_.step(composite_, {allowance_, composite_.is_quadratic() ? Vector() : damping,
                                                      accuracy / 10, trusts_leaps_ && !stays_near});
    } else if (suits_coordinate_steps(composite_)) {
        last_stride_ = step_through_columns(damping, accuracy);
    } else {
        last_stride_ = projected_newton_step(composite_, solver_, damping, accuracy);
    }
    composite_.aim(last_stride_);
    const StepLength found = search_along(composite_, last_stride_);
    if (found.length > 0) {
        composite_.take_step(last_stride_, found.length);
    }
    if (found.length < 1 && trusts_leaps_ && !composite_.penalties.is_convex()) {
        trusts_leaps_ = false;
    } else {
        adapt_damping(found.length);
    }
    if (found.length < step_settings.cut_step && ++cut_steps_ == step_settings.most_cut_steps) {
        hands_over_ = hands_over_ || (has_flat_rows() && allows_interior_method(task_.program));
    }
    // Gauss-Newton steps converge linearly, and a parameter that fits one row exactly lacks all until its residual is
    // 0.
    const bool contracts =
        !task_.program.has_convex_loss() && found.gain > 0 && found.gain < proof_settings.lack_share * round_.gain;
    const bool progresses =
        contracts || found.gain > proof_settings.progress_share * tolerance() ||
        lack < round_.lack_at_progress *
                   (task_.program.has_convex_loss() ? proof_settings.lack_share : proof_settings.slow_lack_share);
    round_ = {round_.steps + 1, progresses ? 0 : round_.idle_steps + 1,
              composite_.has_multipliers() && found.length > 0 ? found.gain / std::min(found.length, 1.0) : found.gain,
              progresses ? lack : round_.lack_at_progress};
    ++task_.result.iterations.newton;
}

bool NewtonDescent::unstick() {
    if (allowance_.noise.size() == 0) {
        allowance_.noise = composite_.slope_noise();
        return true;
    }
    if (round_.idle_steps < proof_settings.most_idle_steps / 2) {
        return false;
    }
    if (composite_.size() > test_settings.most_finely_tested &&
        cancellation_share() < test_settings.convex_cancellation.rough) {
        settles_for_rough_ = true;
    } else if (flat_fall_ == 0 && own_scale_ > 0) {
        flat_fall_ = proof_settings.flat_share * task_.options.tolerance *
                     std::clamp(proof_.size, proof_settings.least_own_size * own_scale_, own_scale_);
    } else if (composite_.has_multipliers() && softenings_ < multiplier_settings.most_softenings) {
        next_round(true);
        ++softenings_;
        for (const auto& term : composite_.terms) {
            term->state.sigma /= multiplier_settings.softening;
        }
    } else {
        return false;
    }
    composite_.forget_slopes();
    round_.idle_steps = 0;
    return true;
}

/// A step that is still long when the slopes have cancelled may be on a way down that never ends.
bool NewtonDescent::recedes() {
    const auto is_moving = [](const auto& term) {
        return term->change.size() > 0 &&
               term->change.template lpNorm<Eigen::Infinity>() > proof_settings.receding_change;
    };
    if (own_scale_ == 0 || composite_.has_multipliers() || last_stride_.change.size() == 0) {
        return false;
    }
    if (std::ranges::any_of(composite_.terms, [](const auto& term) { return term->dropped_rows > 0; })) {
        return true;
    }
    if (!std::ranges::any_of(composite_.terms, is_moving)) {
        return false;
    }
    const Sample near = composite_.try_step(last_stride_, proof_settings.near_multiple);
    const Sample far = composite_.try_step(last_stride_, proof_settings.far_multiple);
    return std::max(near.value, far.value) <= tolerance();
}

NewtonDescent::End NewtonDescent::converge(bool stays_near) {
    round_ = {};
    const bool has_rounds = std::ranges::any_of(
        composite_.terms, [](const auto& term) { return term->has_multipliers() || term->has_anchor(); });
    bool has_crossed = false;
    for (int steps = 0, turns = 0;; ++turns) {
        composite_.differentiate(flat_fall_);
        if (!std::isfinite(composite_.smooth.value) || turns > 4 * task_.options.max_iterations + 100) {
            return End::Stuck;
        }
        if (is_at_floor()) {
            return End::Passed;
        }
        if (stays_near && allowance_.noise.size() == 0) { // A step on noise could reach another basin.
            allowance_.noise = composite_.slope_noise();
        }
        allowance_.share = cancellation_share();
        allowance_.least_fall = most_absorbed() / static_cast<double>(2 * composite_.size());
        const Balance balance = weigh_slopes(composite_, allowance_);
        const double lack = balance.lack(most_absorbed());
        if (lack <= 1 && closes_gap(balance, stays_near ? majorant_value() : proof_.objective)) {
            if (!stays_near && anchor()) {
                round_ = {};
                continue;
            }
            if (!std::exchange(has_crossed, true) && crosses_ridge()) {
                measure();
                continue;
            }
            proof_.recedes = recedes();
            return End::Passed;
        }
        const bool is_solved = lack <= 1 || round_.gain <= multiplier_settings.solved_share * movement() ||
                               round_.steps >= multiplier_settings.most_steps;
        if (has_rounds && is_solved && !closes_gap(balance, stays_near ? majorant_value() : proof_.objective)) {
            next_round(stays_near);
            continue;
        }
        if (round_.idle_steps > 0 && unstick()) {
            continue;
        }
        if (round_.idle_steps >=
                (has_stalled_ ? coordinate_settings.most_idle_steps : proof_settings.most_idle_steps) ||
            lack <= 1 || (task_.program.is_convex() && !has_rounds && steps >= proof_settings.most_smooth_steps)) {
            return End::Stuck;
        }
        if (hands_over_) {
            return End::Stuck;
        }
        if (has_reached_limit()) {
            return End::Limit;
        }
        take_step(lack, stays_near);
        ++steps;
        measure();
        report(lack);
    }
}

bool NewtonDescent::leap() {
    if (!WorkingSet::suits(composite_)) {
        return false;
    }
    search_work_ = search_work_ > 0
                       ? search_work_ / 2
                       : std::max(task_.options.starts, 1) *
                             std::max(working_set_settings.least_search_work,
                                      working_set_settings.search_share * composite_.work / costs.working_model);
    const Vector damping = damping_share_ > 0 ? damping_share_ * typical_curvatures_ : Vector();
    const Stride stride = working_set_.step(
        composite_, {allowance_, composite_.is_quadratic() ? Vector() : damping, 0, true, search_work_});
    ++task_.result.iterations.search;
    bool leaps = false;
    for (Index j = 0; j < composite_.size() && !leaps; ++j) {
        const ScalarPenalty& shape = composite_.penalties.shape(j);
        const Sides from = shape.sides(composite_.theta[j]);
        const Sides to = shape.sides(stride.target[j]);
        leaps = from.left != to.left || from.right != to.right;
    }
    if (leaps) {
        composite_.aim(stride);
        composite_.take_step(stride, 1);
        anchor();
        measure();
    }
    return leaps;
}

} // namespace dcmc::runtime::linear
