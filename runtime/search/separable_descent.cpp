#include "runtime/search/separable_descent.hpp"

#include "runtime/evaluation/expansion.hpp"
#include "runtime/placement/settings.hpp"
#include "runtime/search/field.hpp"
#include "runtime/search/settings.hpp"

#include <utility>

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

/// The damping that makes the step so much shorter. A small damping changes nothing, however often it is multiplied.
double shortening(const SeparableDescent::Local& local, const Vector& scales, double damping) {
    const auto length = [&] { return std::sqrt(scales.dot(damped_step(local, damping * scales).step.cwiseAbs2())); };
    const double wanted = separable_settings.shortening * length();
    do {
        damping *= separable_settings.growth;
    } while (length() > wanted && damping < smoothed_descent_settings.largest_damping);
    return damping;
}

} // namespace

SeparableDescent::SeparableDescent(Workspace& workspace, const Anatomy& anatomy,
                                   const std::optional<BoundedLoss>& bounded)
    : workspace_(workspace), anatomy_(anatomy),
      bounded_(bounded), pass_{.smoothing = Smoothing::Soft,
                               .sigma = 1 / (anatomy.has_final_kink ? separable_settings.loss_temperature
                                                                    : separable_settings.temperature),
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

void SeparableDescent::sharpen_for(const Vector& point) {
    const auto loss = [&](Pass pass) {
        pass.loss_only = true;
        return workspace_.objective.evaluate(point, pass).value;
    };
    const double exact = loss({});
    const double allowed = separable_settings.most_blur * size_of(workspace_.problem, exact);
    for (int k = 0;
         k < separable_settings.most_sharpenings && std::isfinite(exact) && !(std::abs(loss(pass_) - exact) <= allowed);
         ++k) {
        pass_.sigma *= separable_settings.sharpening;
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
    Local local{.point = std::move(point), .widenings = widenings};
    if (!std::isfinite(expansion.total().value + hessian.trace() + gradient.sum())) {
        return local;
    }
    if (problem.has_bounds) {
        hold_at_bounds(local.point, gradient, hessian);
    }
    if (!solve_amplitudes(hessian, gradient, expansion.total().value, local)) {
        return local;
    }
    const Eigen::LLT<Matrix>& factor = local.factor;
    const Matrix mixed = hessian(solved_, damped_);
    local.value = expansion.total().value;
    local.response = mixed.size() > 0 ? Matrix(factor.solve(mixed)) : mixed; // Eigen would read an entry.
    local.reduced = hessian(damped_, damped_) - mixed.transpose().lazyProduct(local.response);
    local.reduced.diagonal() += separable_settings.ridge * hessian.diagonal()(damped_);
    local.slope = gradient(damped_) + mixed.transpose() * local.solved;
    return local;
}

/// Where a loss has become straight, as softplus does, Newton's step has no end. With |g|^2 / G added to the diagonal,
/// it promises at most G / 2.
bool SeparableDescent::solve_amplitudes(const Matrix& hessian, const Vector& gradient, double value,
                                        Local& local) const {
    const double above_floor = value - workspace_.problem.floor;
    const double believed =
        separable_settings.most_promise * (std::isfinite(above_floor) ? above_floor : std::max(std::abs(value), 1.0));
    const Vector slope = gradient(solved_);
    for (const double added : {0.0, slope.squaredNorm() / believed}) {
        local.factor = factor_with(hessian(solved_, solved_),
                                   separable_settings.ridge * hessian.diagonal()(solved_).array() + added);
        if (local.factor.info() != Eigen::Success) {
            continue;
        }
        local.solved = -local.factor.solve(slope);
        local.solved_gain = -local.solved.dot(slope) / 2;
        if (local.solved_gain <= believed || !(believed > 0)) {
            return true;
        }
    }
    return false;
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

bool SeparableDescent::choose(Start& start, std::span<const Vector> points, int widenings) {
    double lowest = infinity;
    start.point = points[0];
    for (const Vector& point : points) {
        Local local = expand(point, widenings, start);
        if (local.value == infinity) {
            continue;
        }
        const double gain = damped_step(local, separable_settings.promise_damping * damping_scales(local)).gain;
        if (const double promise = local.value - local.solved_gain - gain; promise < lowest) {
            lowest = promise;
            start.point = local.point;
            chosen_ = std::move(local);
        }
    }
    return lowest < infinity;
}

double SeparableDescent::least_significance(Start& start) {
    const Problem& problem = workspace_.problem;
    const Local local = expand(start.point, 0, start);
    if (local.value == infinity) {
        return 0;
    }
    const Eigen::LLT<Matrix> reduced = factor_with(local.reduced, Vector::Zero(std::ssize(damped_)));
    if (reduced.info() != Eigen::Success) {
        return 0;
    }
    const Vector theta = problem.to_parameters(local.point);
    double least = infinity;
    for (const Unit& unit : anatomy_.units) {
        double loss = 0;
        for (const int j : unit.amplitudes) {
            const Vector direction = Vector(problem.coordinates.to_parameters.row(j).transpose())(solved_);
            const Vector others = local.response.transpose() * direction;
            const double variance = direction.dot(local.factor.solve(direction)) + others.dot(reduced.solve(others));
            loss = std::max(loss, theta[j] * theta[j] / (2 * variance));
        }
        least = std::min(least, loss);
    }
    return least / size_of(problem, local.value);
}

/// The step, and then solves for the amplitudes while it is not good and they promise enough.
SeparableDescent::Local SeparableDescent::attempt(const Local& from, Vector point, double promised, Start& start) {
    const SeparableSettings& settings = separable_settings;
    const Vector stay = Vector::Zero(std::ssize(damped_));
    Local trial = expand(std::move(point), from.widenings, start);
    for (int k = 0; k < settings.most_corrections && from.value - trial.value < settings.good_share * promised &&
                    trial.solved_gain > std::max(trial.value - from.value, settings.least_correction * promised);
         ++k) {
        Local corrected = expand(moved(trial, stay, 1), from.widenings, start);
        if (!(corrected.value < trial.value)) {
            break;
        }
        trial = std::move(corrected);
    }
    return trial;
}

bool SeparableDescent::descend(Start& start, const SeparableEffort& effort) {
    const SeparableSettings& settings = separable_settings;
    Local local = std::exchange(chosen_, {});
    if (local.value == infinity || local.widenings != effort.widenings || local.point != start.point) {
        workspace_.draw_inside(start.point);
        local = expand(start.point, effort.widenings, start);
    }
    Vector scales = Vector::Zero(std::ssize(damped_));
    double damping = first_damping;
    double fall = infinity;
    int steps = 0;
    for (int failures = 0; steps < effort.most_steps && failures < settings.most_failures && may_go_on(local);) {
        if (failures == 0) {
            scales = (settings.scale_memory * scales).cwiseMax(damping_scales(local));
        }
        const DampedStep damped = damped_step(local, damping * scales);
        const double solved_share = std::pow(settings.solved_shrinking, std::max(0, failures - 1));
        const double promised = damped.gain + local.solved_gain * solved_share * (2 - solved_share);
        const double negligible = std::max(effort.tolerance * size_of(workspace_.problem, local.value),
                                           objective_rounding * std::abs(local.value));
        const double hope = settings.hope * (steps < settings.least_steps ? promised : std::min(promised, fall));
        if (promised <= negligible || (steps > 0 && local.value - hope > effort.goal)) {
            break;
        }
        Local trial = attempt(local, moved(local, damped.step, solved_share), promised, start);
        if (!(local.value - trial.value > smoothed_descent_settings.share_to_accept * promised)) {
            damping = shortening(local, scales, damping);
            ++failures;
            continue;
        }
        fall = local.value - trial.value;
        damping *= fall >= settings.good_share * promised ? settings.fall : settings.creep;
        damping = std::max(damping, settings.least_damping);
        local = std::move(trial);
        failures = 0;
        ++steps;
    }
    start.point = std::move(local.point);
    return steps < effort.most_steps && may_go_on(local);
}

bool SeparableDescent::may_go_on(const Local& local) const {
    return std::isfinite(local.value) && local.value > smoothed_descent_settings.runaway_objective &&
           !workspace_.deadline.has_passed();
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
