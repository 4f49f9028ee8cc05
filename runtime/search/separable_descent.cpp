#include "runtime/search/separable_descent.hpp"

#include "runtime/evaluation/expansion.hpp"
#include "runtime/placement/settings.hpp"
#include "runtime/search/field.hpp"

#include <Eigen/Cholesky>

namespace dcmc::runtime {
namespace {

/// The factor of a positive semidefinite matrix with this diagonal added. Empty rows get a pivot of 1.
Eigen::LLT<Matrix> factor_with(Matrix matrix, const Vector& added) {
    matrix.diagonal() += added;
    matrix.diagonal() = (matrix.diagonal().array() > 0).select(matrix.diagonal(), 1);
    return Eigen::LLT<Matrix>(matrix);
}

struct DampedStep {
    Vector step;
    double gain = 0;
};

DampedStep damped_step(const SeparableDescent::Local& local, const Vector& damping) {
    const Eigen::LLT<Matrix> factor = factor_with(local.reduced, damping);
    if (factor.info() != Eigen::Success) {
        return {Vector::Zero(damping.size())};
    }
    Vector step = -factor.solve(local.slope);
    const double gain = (damping.dot(step.cwiseAbs2()) - local.slope.dot(step)) / 2;
    return {std::move(step), gain};
}

} // namespace

SeparableDescent::SeparableDescent(Workspace& workspace, const Anatomy& anatomy,
                                   const std::optional<BoundedLoss>& bounded)
    : workspace_(workspace), anatomy_(anatomy),
      bounded_(bounded), pass_{.smoothing = Smoothing::Soft,
                               .sigma = 1 / separable_settings.temperature,
                               .constraint_sigma = separable_settings.constraint_sigma,
                               .reweights = true},
      hessian_(workspace.problem, scratch_) {
    if (bounded) { // The kink at the cutoff has the unit of the response.
        pass_.sigma *= std::max(1.0, std::pow(residual_spread(anatomy) / bounded->cutoff, bounded->power));
    }
    const SparseMatrix& to_parameters = workspace.problem.coordinates.to_parameters;
    std::vector<bool> is_damped(to_parameters.cols());
    for (Index j = 0; j < to_parameters.rows(); ++j) {
        for (SparseMatrix::InnerIterator entry(to_parameters, j); entry && !anatomy.is_amplitude[j]; ++entry) {
            is_damped[entry.col()] = true;
        }
    }
    for (Index k = 0; k < to_parameters.cols(); ++k) {
        (is_damped[k] ? damped_ : solved_).push_back(k);
    }
}

Evaluator& SeparableDescent::evaluator(int widenings) {
    if (widenings == 0 || !bounded_) {
        return workspace_.objective;
    }
    if (const auto known = widened_.find(widenings); known != widened_.end()) {
        return known->second;
    }
    const double factor = std::pow(bounded_loss_settings.widening, widenings);
    std::vector<DerivativePlan> plans;
    for (const ScaledTerm& term : workspace_.problem.terms) {
        plans.push_back(&term == anatomy_.loss ? widened_plan(anatomy_, *bounded_, factor) : term.plan);
    }
    return widened_.try_emplace(widenings, workspace_.problem, std::move(plans), 1).first->second;
}

SeparableDescent::Local SeparableDescent::expand(Vector point, int widenings, Start& start) {
    const Problem& problem = workspace_.problem;
    problem.confine(point);
    Expansion expansion(evaluator(widenings), point, pass_);
    hessian_.collect(expansion, Precision::Double);
    ++start.iterations.search;
    Matrix hessian = hessian_.lower().selfadjointView<Eigen::Lower>();
    Vector gradient = expansion.gradient();
    Local local{.point = std::move(point)};
    if (!std::isfinite(expansion.total().value + hessian.trace() + gradient.sum())) {
        return local;
    }
    if (problem.has_bounds) {
        hold_at_bounds(local.point, gradient, hessian);
    }
    const Eigen::LLT<Matrix> factor =
        factor_with(hessian(solved_, solved_), separable_settings.ridge * hessian.diagonal()(solved_));
    if (factor.info() != Eigen::Success) {
        return local;
    }
    const Matrix mixed = hessian(solved_, damped_);
    local.value = expansion.total().value;
    local.solved = -factor.solve(gradient(solved_));
    local.solved_gain = -local.solved.dot(gradient(solved_)) / 2;
    local.response = factor.solve(mixed);
    local.reduced = hessian(damped_, damped_) - mixed.transpose().lazyProduct(local.response);
    local.reduced.diagonal() += separable_settings.ridge * hessian.diagonal()(damped_);
    local.slope = gradient(damped_) + mixed.transpose() * local.solved;
    return local;
}

/// A parameter on a bound that its slope presses against is taken out of H and g.
void SeparableDescent::hold_at_bounds(const Vector& point, Vector& gradient, Matrix& hessian) const {
    const Problem& problem = workspace_.problem;
    const Vector slopes = problem.coordinates.to_internal.transpose() * gradient;
    const Vector theta = problem.to_parameters(point);
    for (Index j = 0; j < theta.size(); ++j) {
        const Interval bounds = problem.program->parameters[j].bounds;
        const double room = slopes[j] > 0 ? theta[j] - bounds.low : bounds.high - theta[j];
        if (room > smoothed_descent_settings.bound_width * problem.coordinates.parameter_units[j]) {
            continue;
        }
        if (const auto row = problem.coordinates.to_parameters.row(j); row.nonZeros() == 1) {
            hessian.row(j).setZero();
            hessian.col(j).setZero();
            gradient[j] = 0;
        } else {
            const Vector normal = Vector(row.transpose()).normalized();
            hessian += separable_settings.held_stiffness * normal.cwiseAbs2().dot(hessian.diagonal()) * normal *
                       normal.transpose();
        }
    }
}

Vector SeparableDescent::damping_scales(const Local& local) const {
    return local.reduced.diagonal().cwiseMax(separable_settings.least_scale * size_of(workspace_.problem, local.value));
}

Vector SeparableDescent::moved(const Local& local, const Vector& step, double solved_share) const {
    Vector point = local.point;
    point(damped_) += step;
    point(solved_) += solved_share * local.solved - local.response * step;
    return point;
}

double SeparableDescent::promise(Start& start, int widenings) {
    const Local local = expand(start.point, widenings, start);
    if (local.value == infinity) {
        return infinity;
    }
    const double damping = separable_settings.promise_damping;
    return local.value - local.solved_gain - damped_step(local, damping * damping_scales(local)).gain;
}

void SeparableDescent::descend(Start& start, const SeparableEffort& effort) {
    const SeparableSettings& settings = separable_settings;
    const Problem& problem = workspace_.problem;
    const Vector stay = Vector::Zero(std::ssize(damped_));
    Local local = expand(start.point, effort.widenings, start);
    Vector scales = stay;
    double damping = first_damping;
    int failures = 0;
    for (int step = 0; step < effort.most_steps && std::isfinite(local.value) && failures < settings.most_failures &&
                       local.value > smoothed_descent_settings.runaway_objective &&
                       !workspace_.deadline.has_passed();) {
        const Vector own_scales = damping_scales(local);
        scales = (settings.scale_memory * scales).cwiseMax(own_scales);
        const DampedStep damped = damped_step(local, damping * scales);
        const double solved_share = std::pow(settings.solved_shrinking, std::max(0, failures - 1));
        const double promised = damped.gain + local.solved_gain * solved_share * (2 - solved_share);
        if (promised <=
            std::max(effort.tolerance * size_of(problem, local.value), objective_rounding * std::abs(local.value))) {
            break;
        }
        Local trial = expand(moved(local, damped.step, solved_share), effort.widenings, start);
        const double good = local.value - settings.good_share * promised;
        for (int k = 0; k < settings.most_corrections && std::isfinite(trial.value) && trial.value > good &&
                        trial.value - trial.solved_gain <
                            std::min(local.value, trial.value - settings.least_correction * promised);
             ++k) {
            Local corrected = expand(moved(trial, stay, 1), effort.widenings, start);
            if (!(corrected.value < trial.value)) {
                break;
            }
            trial = std::move(corrected);
        }
        const double fall = local.value - trial.value;
        if (!(fall > smoothed_descent_settings.share_to_accept * promised)) {
            damping = std::max(damping * settings.growth, settings.least_damping_after_failure);
            ++failures;
            continue;
        }
        damping = std::max(damping * (trial.value <= good ? settings.fall : settings.creep), settings.least_damping);
        local = std::move(trial);
        failures = 0;
        ++step;
        if (step >= settings.least_steps && local.value - settings.hope * fall > effort.goal) {
            break;
        }
    }
    start.point = std::move(local.point);
}

Vector SeparableDescent::scatter(Start& start) {
    const Local local = expand(start.point, 0, start);
    if (local.value == infinity) {
        return Vector::Zero(start.point.size());
    }
    const Eigen::LLT<Matrix> factor = factor_with(local.reduced, first_damping * damping_scales(local));
    Vector step = Vector::NullaryExpr(std::ssize(damped_), [&] { return start.random.normal(); });
    step = factor.matrixU().solve(step) * std::sqrt(size_of(workspace_.problem, local.value));
    return factor.info() == Eigen::Success ? Vector(moved(local, step, 0) - local.point) : 0 * start.point;
}

} // namespace dcmc::runtime
