#include "runtime/interior/interior_step.hpp"

#include "runtime/composite/descent.hpp"
#include "runtime/composite/settings.hpp"

#include <utility>

namespace dcmc::runtime::linear {

InteriorStepper::InteriorStepper(Composite& composite)
    : composite_(composite), solver_(NewtonSolver::Use::Exact), free_(composite.empty_layout()) {
    for (int j = 0; j < composite.size(); ++j) {
        const auto [low, high] = composite.penalties.shape(j).bounds();
        if (low == high) {
            continue;
        }
        free_.add(j);
        for (const Bound bound : {Bound{j, 1, low}, Bound{j, -1, high}}) {
            bounds_.insert(bounds_.end(), std::isfinite(bound.value) ? 1 : 0, bound);
        }
    }
    bound_pairs_.weights.setOnes(std::ssize(bounds_));
}

template <typename Visit> void InteriorStepper::each_maximum(Visit visit) const {
    for (const auto& term : composite_.terms) {
        for (Maxima& maxima : term->maxima) {
            visit(*term, maxima);
        }
    }
}

template <typename Visit> void InteriorStepper::each_pairs(Visit visit) {
    each_maximum([&](RowTerm&, Maxima& maxima) { visit(maxima.pairs); });
    visit(bound_pairs_);
}

void InteriorStepper::begin(double objective_size) {
    auto count = static_cast<double>(bounds_.size());
    double mu = 0;
    each_maximum([&](const RowTerm& term, const Maxima& maxima) {
        count += static_cast<double>(maxima.pairs.p.size());
        mu = std::max(mu, maxima.usual_spread(term.state.forms));
    });
    mu = std::max(mu, objective_size / std::max(count, 1.0));
    mu = mu > 0 ? mu : 1;
    const auto centre = [&] {
        each_maximum([&](const RowTerm& term, Maxima& maxima) { maxima.centre(term.state.forms, mu); });
        composite_.forget_slopes();
    };
    centre();
    bound_pairs_.z.resize(std::ssize(bounds_), 1);
    if (!bounds_.empty()) {
        composite_.differentiate(0);
        Stride inwards{composite_.theta};
        for (const auto& [j, sign, value] : bounds_) {
            const auto [low, high] = composite_.penalties.shape(j).bounds();
            const double margin = std::min(composite_.gross[j] > 0 ? mu / composite_.gross[j] : 1, (high - low) / 3);
            const double least = std::max(margin, interior_settings.least_margin * std::abs(value));
            inwards.target[j] = sign * (inwards.target[j] - value) < least
                                    ? value + sign * std::min(least, (high - low) / 3)
                                    : inwards.target[j];
        }
        inwards.change = inwards.target - composite_.theta;
        composite_.aim(inwards);
        composite_.take_step(inwards, 1);
        centre();
    }
    for (Index b = 0; b < std::ssize(bounds_); ++b) {
        bound_pairs_.z(b) = bounds_[b].sign * (composite_.theta[bounds_[b].parameter] - bounds_[b].value);
    }
    bound_pairs_.p = mu / bound_pairs_.z;
    size_at_limit_ = 0;
}

InteriorStepper::Duals InteriorStepper::duals() const {
    Duals duals{{}, {bound_pairs_.weights, bound_pairs_.p, bound_pairs_.z}};
    each_maximum([&](const RowTerm&, const Maxima& maxima) {
        duals.of_maxima.push_back({{}, maxima.pairs.p, maxima.pairs.z});
    });
    return duals;
}

bool InteriorStepper::resume(const Duals& duals) {
    auto next = duals.of_maxima.begin();
    bool fits = true;
    each_maximum([&](const RowTerm& term, Maxima& maxima) {
        fits = fits && next != duals.of_maxima.end() && next->p.rows() == maxima.pairs.p.rows() &&
               next->p.cols() == maxima.pairs.p.cols();
        if (fits) {
            maxima.pairs.p = next->p;
            maxima.pairs.z = next++->z;
            maxima.measure_misfit(term.state.forms);
        }
    });
    bound_pairs_ = duals.of_bounds;
    composite_.forget_slopes();
    size_at_limit_ = 0;
    return fits && next == duals.of_maxima.end();
}

double InteriorStepper::complementarity(double length) const {
    double total = bound_pairs_.complementarity(length);
    each_maximum([&](const RowTerm&, const Maxima& maxima) { total += maxima.pairs.complementarity(length); });
    return total;
}

double InteriorStepper::gap() const {
    double total = 0;
    each_maximum([&](const RowTerm& term, const Maxima& maxima) { total += maxima.gap(term.state.forms); });
    return total;
}

double InteriorStepper::reach() {
    double length = infinity;
    each_pairs([&](const Pairs& pairs) { length = std::min(length, pairs.reach()); });
    return length;
}

void InteriorStepper::limit_stiffness(double objective_size) {
    const auto is_limited = [](const auto& term) {
        return !term->maxima.empty() && !term->source.is_observed() && !has_one_parameter_per_row(term->source);
    };
    const double ratio = objective_size / size_at_limit_;
    if (std::max(ratio, 1 / ratio) < interior_settings.size_drift ||
        std::ranges::none_of(composite_.terms, is_limited)) {
        return;
    }
    size_at_limit_ = objective_size;
    const Vector curvatures = composite_.typical_curvatures(objective_size);
    for (const auto& term : composite_.terms) {
        for (Maxima& maxima : term->maxima) {
            maxima.stiffest =
                is_limited(term) ? interior_settings.most_stiffness / balancing_unit(*term, curvatures) : infinity;
        }
    }
    composite_.forget_slopes();
    composite_.differentiate(0);
}

void InteriorStepper::mend_misfits() {
    const double products = complementarity();
    each_maximum([&](const RowTerm& term, Maxima& maxima) {
        if (maxima.gap(term.state.forms) > interior_settings.most_misfit * products) {
            maxima.measure_misfit(term.state.forms);
            maxima.stiffest *= interior_settings.stiffening;
            allowed_error_ =
                std::max(allowed_error_ / interior_settings.error_tightening, interior_settings.least_allowed_error);
        }
    });
}

void InteriorStepper::prepare() {
    slopes_.setZero(composite_.size());
    added_.setZero(composite_.size());
    for (const int j : free_.parameters) {
        const Jet own = composite_.penalties.jet(j, 0, composite_.theta[j]);
        slopes_[j] = composite_.net[j] + own.slope;
        added_[j] = own.curvature;
    }
    for (Index b = 0; b < std::ssize(bounds_); ++b) {
        slopes_[bounds_[b].parameter] -= bounds_[b].sign * bound_pairs_.p(b);
        added_[bounds_[b].parameter] += bound_pairs_.p(b) / bound_pairs_.z(b);
    }
    if (!std::exchange(has_chosen_solver_, true) && RowSpaceSolver::suits(composite_) &&
        solver_.cost_of_whole_factor(composite_, free_) >
            interior_settings.products_per_step * composite_.cost_of_product(free_)) {
        row_solver_.emplace(composite_);
    }
    if (row_solver_) {
        Vector diagonal = Vector::Constant(composite_.size(), infinity);
        diagonal(free_.parameters) = added_(free_.parameters);
        row_solver_->prepare(diagonal);
    }
    solver_.note_new_curvature();
}

void InteriorStepper::find_direction(double error) {
    Vector residual = -slopes_;
    for (Index b = 0; b < std::ssize(bounds_); ++b) {
        residual[bounds_[b].parameter] += bounds_[b].sign * bound_pairs_.wanted(b) / bound_pairs_.z(b);
    }
    Matrix loss_pull;
    for (const auto& term : composite_.terms) {
        Matrix pull = Matrix::Zero(term->source.rows, term->state.forms.cols());
        std::ranges::for_each(term->maxima, [&](const Maxima& maxima) { maxima.add_pull(pull); });
        if (row_solver_ && term->source.is_observed()) {
            loss_pull = std::move(pull);
        } else if (!term->maxima.empty()) {
            term->map->add_slopes(-pull, nullptr, residual, nullptr);
        }
    }
    for (Index j = 0; j < residual.size() && free_.size() < residual.size(); ++j) {
        residual[j] = free_.places[j] == none ? 0 : residual[j];
    }
    Matrix implied;
    if (row_solver_) {
        const RowTerm& loss = row_solver_->loss();
        Matrix importance = loss.adjoints.cwiseAbs();
        std::ranges::for_each(loss.maxima, [&](const Maxima& maxima) { maxima.add_terms(0, importance); });
        RowSpaceSolver::Solution solution =
            row_solver_->solve(residual, loss_pull.col(0), importance.col(0) / (allowed_error_ * error));
        direction_ = std::move(solution.step);
        implied = solution.implied;
    } else {
        direction_ = solver_.solve(composite_, free_, residual, added_, interior_settings.accuracy);
    }
    composite_.aim({{}, direction_});
    each_maximum([&](const RowTerm& term, Maxima& maxima) {
        maxima.follow(row_solver_ && term.source.is_observed() ? implied : term.change);
    });
    Pairs& own = bound_pairs_;
    own.dz.resize(own.z.rows(), 1);
    for (Index b = 0; b < std::ssize(bounds_); ++b) {
        own.dz(b) = bounds_[b].sign * direction_[bounds_[b].parameter];
    }
    own.dp = (own.wanted - own.p * own.dz) / own.z;
}

double InteriorStepper::trusted(double length) const {
    const double slack = complementarity();
    for (const auto& term : composite_.terms) {
        if (term->has_quadratic_smooth_part()) {
            continue;
        }
        Matrix bent = term->change;
        term->curvature.multiply(bent);
        const double curvature = bent.cwiseProduct(term->change).sum();
        const Sample first = term->try_step(0);
        for (int trial = 0; trial < step_settings.most_trials; ++trial, length /= 2) {
            if (term->try_step(length).value - first.value - length * first.slope <=
                interior_settings.trusted_curvature * length * length * curvature / 2 + slack) {
                break;
            }
        }
    }
    return length;
}

double InteriorStepper::step(double least_complementarity, bool refines) {
    solver_.refine(refines ? interior_settings.refinements : 0);
    prepare();
    double count = 0;
    each_pairs([&](Pairs& pairs) {
        count += static_cast<double>(pairs.p.size());
        pairs.ask_for(0, false);
    });
    const double present = complementarity();
    find_direction(interior_settings.predictor_error * present);
    const double predicted_length = std::min(reach(), 1.0);
    const double predicted = present > 0 ? complementarity(predicted_length) / present : 0;
    const double target =
        std::min(present, std::max(present * std::max(std::pow(predicted, 3), interior_settings.least_centring),
                                   least_complementarity));
    const double mu = target / std::max(count, 1.0);
    const double error =
        interior_settings.corrector_error * std::max(target, interior_settings.least_error_share * present);
    // A short predictor says little about the second order of a whole step.
    each_pairs([&](Pairs& pairs) {
        pairs.dp *= target < present ? predicted_length : 0;
        pairs.ask_for(mu, true);
    });
    find_direction(error);
    double length = reach();
    for (int round = 0; round < interior_settings.most_correctors && length < interior_settings.long_step; ++round) {
        std::vector<Pairs::Array> asked;
        each_pairs([&](Pairs& pairs) {
            asked.push_back(pairs.wanted);
            pairs.ask_for_centrality(mu, std::min(1.0, 1.5 * length + 0.2));
        });
        find_direction(error);
        if (reach() < length) {
            auto earlier = asked.begin();
            each_pairs([&](Pairs& pairs) { pairs.wanted = std::move(*earlier++); });
            find_direction(error);
            length = reach();
            break;
        }
        length = reach();
    }
    const double inside = std::min(1.0, interior_settings.boundary_share * length);
    length = trusted(inside);
    was_cut_ = length < inside;
    if (!direction_.allFinite() || !(length > 0) || !std::isfinite(complementarity(length))) {
        return 0;
    }
    each_maximum([&](const RowTerm& term, Maxima& maxima) { maxima.advance(term.change, length); });
    bound_pairs_.p += length * bound_pairs_.dp;
    bound_pairs_.z += length * bound_pairs_.dz;
    composite_.take_step({composite_.theta + direction_, direction_}, length);
    return length;
}

} // namespace dcmc::runtime::linear
