#include "runtime/composite/descent.hpp"

#include "runtime/circuit/degree.hpp"
#include "runtime/composite/settings.hpp"
#include "runtime/support/moments.hpp"
#include "runtime/support/rounding.hpp"

namespace dcmc::runtime::linear {

Descent::Descent(Composite& composite, const Task& task)
    : composite_(composite), task_(task), floor_(task.program.constant) {
    composite.deadline = &task.deadline;
    for (const Term& term : task.program.terms) {
        const Eigen::Map<const Vector> weights(term.weights->data(), term.rows);
        floor_ += term.is_constraint() ? 0 : weights.sum() * term.circuit.back().range.low;
    }
    anchor();
    measure();
}

void Descent::measure() {
    const SeparablePenalties::Total penalties = composite_.penalties.total(composite_.theta);
    Measure total{task_.program.constant + penalties.value, penalties.size};
    for (const auto& term : composite_.terms) {
        const Measure own = term->measure();
        total = {total.value + own.value, total.size + own.size, total.own_scale + own.own_scale};
    }
    proof_.objective = total.value;
    proof_.size = std::min(total.size, std::abs(total.value));
    own_scale_ = total.own_scale;
}

void Descent::relax() {
    for (const auto& term : composite_.terms) {
        is_relaxed_ = is_relaxed_ || term->has_anchor();
        term->relax();
    }
    if (is_relaxed_) {
        composite_.forget_slopes();
    }
}

bool Descent::anchor(double ahead) {
    is_relaxed_ = false;
    changed_share_ = 0;
    for (const auto& term : composite_.terms) {
        changed_share_ = std::max(changed_share_, term->anchor(ahead));
    }
    if (changed_share_ > 0) {
        composite_.forget_slopes();
    }
    return changed_share_ > 0;
}

double Descent::model_value() const {
    return task_.program.constant + composite_.smooth.value + composite_.penalties.total(composite_.theta).value;
}

double Descent::rounding_of_model() const {
    return rounding_error * (composite_.smooth.terms + std::abs(proof_.objective));
}

bool Descent::closes_gap(const Balance& balance, double upper) {
    double dropped = 0;
    for (const auto& term : composite_.terms) {
        dropped += term->dropped_fall;
    }
    const double model = model_value();
    proof_.lower_bound = model - balance.absorbed - dropped;
    proof_.rounding = rounding_of_model();
    proof_.steepest = composite_.gross;
    const double size = dropped > 0 ? std::max(proof_.size, proof_settings.least_own_size * own_scale_) : proof_.size;
    const double gap = std::max(upper - model - proof_.rounding, 0.0);
    const double fall = gap + balance.absorbed + dropped;
    proof_.residual = balance.cancelled_residual + (fall == 0 ? 0 : fall / size);
    return gap <= proof_settings.gap_share * tolerance();
}

bool Descent::is_at_floor() {
    if (!(proof_.objective <= floor_ && proof_.size == 0) || own_scale_ > 0) {
        return false;
    }
    proof_ = {.objective = proof_.objective, .lower_bound = floor_, .steepest = composite_.gross};
    return true;
}

bool Descent::is_rounding_above_floor(double objective, const Vector& sizes) const {
    Vector curvatures = Vector::Zero(composite_.size());
    double squared_forms = 0;
    for (const auto& term : composite_.terms) {
        if (term->source.is_observed() && is_differentiable(term->source.circuit) && own_scale_ == 0) {
            const Vector in_rows = term->curvature.diagonal().cwiseAbs().rowwise().maxCoeff();
            term->map->add_squares(in_rows, curvatures);
            squared_forms += in_rows.dot(term->state.forms.rowwise().squaredNorm());
        }
    }
    const double reach =
        proof_settings.noise_roundings * rounding_error * sizes.dot(curvatures.cwiseMax(0).cwiseSqrt());
    const double rise = std::min(reach * reach, std::pow(proof_settings.exact_fit_share, 2) * squared_forms) / 2;
    return std::isfinite(rise) && objective - floor_ <= rise;
}

bool Descent::has_reached_limit() const {
    return task_.deadline.has_passed() || task_.result.iterations.mm >= task_.options.max_iterations;
}

void Descent::report(double lack) {
    task_.result.history.push_back({proof_.objective, proof_.objective, {lack}});
    ++task_.result.iterations.mm;
    if (task_.options.on_step) {
        task_.options.on_step(0, task_.result.history.back());
    }
    if (task_.options.on_progress) {
        first_lack_ = std::max(first_lack_, std::isfinite(lack) ? lack : 0);
        progress_ =
            first_lack_ > 1 ? std::clamp(1 - std::log(lack) / std::log(first_lack_), progress_, 1.0) : progress_;
        if (task_.options.on_stage) {
            task_.options.on_stage("descending", proof_.objective);
        }
        task_.options.on_progress(progress_);
    }
}

Bookmark::Bookmark(const Composite& composite) : theta_(composite.theta) {
    for (const auto& term : composite.terms) {
        states_.push_back(term->state);
    }
}

void Bookmark::restore(Composite& composite) const {
    composite.theta = theta_;
    for (std::size_t t = 0; t < states_.size(); ++t) {
        composite.terms[t]->state = states_[t];
    }
    composite.forget_slopes();
}

double balancing_unit(const RowTerm& term, const Vector& curvatures) {
    Vector own = Vector::Zero(curvatures.size());
    term.map->add_squares(Eigen::Map<const Vector>(term.source.weights->data(), term.source.rows), own);
    std::vector<double> ratios;
    for (Index j = 0; j < own.size(); ++j) {
        if (own[j] > 0 && curvatures[j] > 0) {
            ratios.push_back(own[j] / curvatures[j]);
        }
    }
    return ratios.empty() ? 1 : quantile_of(ratios, 0.5);
}

} // namespace dcmc::runtime::linear
