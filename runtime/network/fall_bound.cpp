#include "runtime/network/fall_bound.hpp"

#include "runtime/certificate/settings.hpp"
#include "runtime/support/invariant.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

constexpr const NetworkTestSettings& bound_settings = network_test_settings;

/// A matrix B with B B^T >= (P^T P + Q)^-1, for the Hessian Q of the ridge. It counts the squares of one coordinate of
/// P.
SparseMatrix inverse_convexity_root(const SparseMatrix& inverse_root, const SignedRows& ridge) {
    const SparseMatrix rows = pruned_product(ridge.rows, inverse_root);
    Vector convexity = Vector::Ones(rows.cols());
    for (Index row = 0; row < rows.rows(); ++row) {
        DCMC_INVARIANT(ridge.signs[row] > 0);
        if (const SparseMatrix::InnerIterator entry(rows, row); rows.row(row).nonZeros() == 1) {
            convexity[entry.col()] += entry.value() * entry.value();
        }
    }
    return inverse_root * convexity.cwiseSqrt().cwiseInverse().asDiagonal();
}

} // namespace

FallBound::FallBound(const Network& network, NetworkObjective<double>& exact, NetworkObjective<double>& majorant,
                     const Options& options, const Deadline& deadline, Start& start, double tolerance)
    : network_(network), exact_(exact), majorant_(majorant), start_(start), value_(exact.evaluate(start.point, {})),
      units_(units_at(network, start.point, value_)),
      error_root_(inverse_convexity_root(units_.inverse_root, exact.penalties.constant_hessian(start.point))),
      first_sigma_(std::min(bound_settings.first_sigma_factor / std::sqrt(tolerance), settling_settings.largest_sigma)),
      newton_(network, majorant, deadline) {
    verdict.tolerance = std::max(tolerance * units_.size, units_.rounding);
    verdict.certificate = {.tested = true, .residual = 0, .tolerance = verdict.tolerance / units_.scale};
    newton_.point = newton_.centre = start.point;
    newton_.on_product = [&options, objective = network.problem.reported(value_)] {
        report_progress(options, settling_settings.test_progress, "test", objective);
    };
    newton_.proximal_root = units_.root;
    newton_.most_products = bound_settings.most_products;
}

bool FallBound::can_judge() const {
    return units_.can_be_judged &&
           objective_rounding * std::abs(value_) <= bound_settings.rounding_share * verdict.tolerance;
}

double FallBound::error_of(const Vector& gradient) const {
    return (error_root_.transpose() * gradient).squaredNorm() / 2;
}

bool FallBound::passes(const Vector& anchor, bool needs_proof) {
    majorant_.loss.anchor(anchor, fixed_numbers(network_.loss, majorant_.loss.plan(), anchor));
    majorant_.penalties.anchor(anchor);
    newton_.sigma = first_sigma_;
    if (!majorant_.loss.has_multipliers()) {
        const double sigma = newton_.sigma / settling_settings.sigma_times_temperature;
        newton_.store_multipliers({.smoothing = Smoothing::Soft, .sigma = sigma, .constraint_sigma = sigma});
    }
    double most_fall = infinity;
    bool softens = false;
    for (int round = 0; round < bound_settings.most_rounds && newton_.has_time(); ++round) {
        most_fall = std::min(most_fall, minimise(softens ? bound_settings.most_proof_steps : 0));
        if (most_fall <= verdict.tolerance || finds_fall()) {
            break;
        }
        if (!needs_proof && fall() <= verdict.tolerance) {
            return true;
        }
        softens = fall() <= bound_settings.fall_to_soften * verdict.tolerance;
        newton_.update_multipliers();
        newton_.sigma = softens ? newton_.sigma / bound_settings.softening
                                : std::min(newton_.sigma * bound_settings.stiffening, settling_settings.largest_sigma);
    }
    ++verdict.certificate.choices_checked;
    verdict.certificate.residual = std::max(verdict.certificate.residual, most_fall / units_.scale);
    return most_fall <= verdict.tolerance;
}

double FallBound::minimise(int proof_steps) {
    const double tolerance = verdict.tolerance;
    newton_.restart();
    double promise = infinity;
    double bound = infinity;
    for (int step = 0;; ++step) {
        const double error = error_of(newton_.gradient());
        const double room = tolerance - fall();
        bound = std::isfinite(error - room) ? std::min(bound, fall() + error) : bound;
        const bool is_solved = error <= std::max(room, bound_settings.subproblem_accuracy * tolerance);
        // Once S is too low, only new multipliers can help, and they need no proof.
        const bool is_too_low =
            fall() > bound_settings.fall_without_proof * tolerance && promise <= bound_settings.share_of_fall * fall();
        const bool is_too_stiff = proof_steps <= 0 && promise <= bound_settings.subproblem_accuracy * tolerance &&
                                  error > bound_settings.stiff_error * room;
        if (is_solved || is_too_low || is_too_stiff || step == bound_settings.most_steps || !newton_.has_time()) {
            return bound;
        }
        const NewtonCg::Enough is_proof = [&](const Vector& residual, double gain) {
            return gain > room || error_of(residual) <= std::max((room - gain) / 2, bound_settings.error_left * error);
        };
        const bool seeks_proof = promise < room / 2;
        const NewtonCg::Outcome outcome = newton_.step(seeks_proof ? is_proof : nullptr);
        ++start_.iterations.newton;
        proof_steps -= seeks_proof ? 1 : 0;
        promise = outcome.promise;
        step = outcome.length > 0 ? step : bound_settings.most_steps - 1;
    }
}

bool FallBound::finds_fall() {
    Vector step = newton_.point;
    network_.problem.confine(step);
    majorant_.loss.move_to(step, {});
    const double majorant = majorant_.loss.evaluate(nullptr) + majorant_.penalties.majorant(step);
    step -= start_.point;
    if (!(value_ - majorant - (units_.root * step).squaredNorm() / 2 > verdict.tolerance / 2)) {
        return false;
    }
    verdict.lower_value = value_ - objective_rounding * std::abs(value_);
    for (int halving = 0; halving < bound_settings.most_halvings; ++halving, step /= 2) {
        if (const double value = exact_.evaluate(start_.point + step, {}); value < verdict.lower_value) {
            verdict.finding = Verdict::Finding::Descends;
            verdict.lower_point = start_.point + step;
            verdict.lower_value = value;
            const Vector direction = network_.problem.coordinates.to_parameters * step;
            verdict.certificate.direction.assign(direction.begin(), direction.end());
            verdict.certificate.decrease = network_.problem.objective_unit * (value_ - value);
        } else if (verdict.finding == Verdict::Finding::Descends) {
            break;
        }
    }
    return verdict.finding == Verdict::Finding::Descends;
}

/// The lightest are left unopened, as in the dense test. Those of penalties are all open.
std::int64_t FallBound::count_open_ties(const std::vector<LinearisedKink>& kinks) {
    exact_.loss.move_to(start_.point, {});
    majorant_.loss.move_to(newton_.point, {.smoothing = Smoothing::Proximal, .sigma = newton_.sigma});
    std::vector<double> weights = uncovered_ties(exact_.loss, majorant_.loss, kinks, units_.of_gates);
    const std::int64_t in_penalties = exact_.penalties.count_ties(start_.point, test_settings.tie_width);
    verdict.certificate.ties = std::ssize(weights) + in_penalties;
    std::ranges::sort(weights, std::greater());
    const bool are_few = std::ranges::count_if(weights, [](double w) { return w > 0; }) <= test_settings.few_ties;
    double allowance =
        are_few ? 0 : test_settings.ignored_slope_share * std::sqrt(2 * units_.weight * verdict.tolerance);
    while (!weights.empty() && weights.back() <= allowance) {
        allowance -= weights.back();
        weights.pop_back();
    }
    return verdict.certificate.open_ties = std::ssize(weights) + in_penalties;
}

} // namespace dcmc::runtime
