#include "runtime/network/newton_cg.hpp"

#include "runtime/mm/line_search.hpp"

namespace dcmc::runtime {

NewtonCg::NewtonCg(const Network& network, NetworkObjective<double>& objective, const Deadline& deadline)
    : objective_(&objective), deadline_(&deadline),
      preconditioner_(preconditioner_for(network, objective.loss.plan(), objective.loss.threads())),
      products_(objective.loss, network.suits_single_precision ? newton_cg_settings.kept_bytes : 0),
      pass_cost_(objective.loss.plan().row_cost() * static_cast<double>(network.loss.rows())) {}

void NewtonCg::store_multipliers(const Pass& pass) {
    objective_->loss.move_to(point, pass);
    objective_->loss.store_multipliers();
    objective_->penalties.store_multipliers(point, pass);
    work_ += pass_cost_;
}

double NewtonCg::sample(const Vector& at, Vector& gradient) {
    work_ += pass_cost_;
    const double began = deadline_->elapsed();
    double value = objective_->evaluate(at, pass(), &gradient);
    pass_seconds_ = deadline_->elapsed() - began;
    if (centre.size() > 0) {
        const Vector distance = proximal_root * (at - centre);
        value += distance.squaredNorm() / 2;
        gradient.noalias() += proximal_root.transpose() * distance;
    }
    return value;
}

void NewtonCg::restart() {
    value_ = sample(point, gradient_);
    foresight_ = newton_cg_settings.foresight;
}

void NewtonCg::expect_pass(double seconds) {
    const bool may_be_dense = objective_->loss.plan().to_weights.cols() <= newton_cg_settings.most_dense_parameters;
    pass_seconds_ = seconds;
    preparing_seconds_ = may_be_dense ? newton_cg_settings.first_dense_passes * seconds : 0;
}

bool NewtonCg::has_time() const {
    return deadline_->leaves(preparing_seconds_ + newton_cg_settings.least_step_passes * pass_seconds_);
}

void NewtonCg::adapt(const Outcome& outcome) {
    const NewtonCgSettings& settings = newton_cg_settings;
    if (outcome.met_negative_curvature) {
        damping *= settings.damping_factor * settings.damping_factor;
    } else if (outcome.length >= settings.long_step && damping > settings.least_damping) {
        damping /= settings.damping_factor;
    } else if (outcome.length < settings.short_step && damping < settings.first_damping) {
        damping *= settings.damping_factor;
    }
    if (outcome.length >= settings.full_step) {
        foresight_ /= settings.foresight_factor;
    } else if (outcome.length < settings.cut_step) {
        foresight_ = std::min(foresight_ * settings.foresight_factor, settings.foresight);
    }
}

Vector NewtonCg::solve(const SignedRows& penalties, const Enough& is_enough, Outcome& outcome) {
    const NewtonCgSettings& settings = newton_cg_settings;
    Vector direction = Vector::Zero(point.size());
    Vector residual = -gradient_;
    Vector along = preconditioner_->solve(residual);
    double size = residual.dot(along);
    for (int k = 1; k <= most_products && size > 0 && has_time_for(settings.least_step_passes); ++k) {
        Vector product = dampings_.cwiseProduct(along);
        penalties.add_product(along, product);
        products_.add(along, product);
        if (centre.size() > 0) {
            product.noalias() += proximal_root.transpose() * Vector(proximal_root * along);
        }
        work_ += products_.cost() * pass_cost_;
        if (on_product) {
            on_product();
        }
        const double curvature = along.dot(product);
        if (!(curvature > 0)) {
            outcome.met_negative_curvature = true;
            return k == 1 ? along : direction;
        }
        const double length = size / curvature;
        direction += length * along;
        outcome.promise += length * size / 2;
        residual -= length * product;
        if (is_enough ? is_enough(residual, outcome.promise)
                      : k * length * size / 2 < settings.least_step_share * outcome.promise) {
            break;
        }
        const Vector solved = preconditioner_->solve(residual);
        const double before = std::exchange(size, residual.dot(solved));
        along = solved + size / before * along;
    }
    return direction;
}

NewtonCg::Outcome NewtonCg::step(const Enough& is_enough) {
    Outcome outcome;
    if (!std::isfinite(value_)) {
        return outcome;
    }
    objective_->loss.move_to(point, pass());
    const SignedRows penalties = objective_->penalties.hessian(point, pass());
    dampings_ = damping * (point.array().square() + 1).inverse();
    Vector diagonal = dampings_;
    if (centre.size() > 0) {
        diagonal += proximal_root.cwiseAbs2().transpose() * Vector::Ones(point.size());
    }
    const double began = deadline_->elapsed();
    const double cost = preconditioner_->prepare(objective_->loss, penalties, diagonal, work_ - work_when_prepared_);
    work_when_prepared_ = work_ += cost;
    const bool may_round = centre.size() > 0 || diagonal.minCoeff() > newton_cg_settings.least_single_damping;
    work_ += pass_cost_ * products_.prepare(may_round);
    preparing_seconds_ = deadline_->elapsed() - began;
    const Vector direction = solve(penalties, is_enough, outcome);
    const LinePoint origin{0, value_, gradient_.dot(direction)};
    if (!(origin.slope < 0)) {
        return outcome;
    }
    Vector gradient;
    double value = 0;
    const auto trial = [&](double length) {
        if (deadline_->has_passed()) {
            return LinePoint{length, infinity, infinity};
        }
        value = sample(point + length * direction, gradient);
        const double slope = gradient.dot(direction);
        // Beyond a hill the function falls again, and the search must stay before it.
        const bool is_higher = value > origin.value + objective_rounding * std::abs(origin.value);
        return LinePoint{length, value, is_higher ? std::max(slope, -origin.slope) : slope};
    };
    outcome.length = search_line(origin, trial, [&] {
        value_ = value;
        gradient_ = gradient;
    });
    point += outcome.length * direction;
    adapt(outcome);
    return outcome;
}

} // namespace dcmc::runtime
