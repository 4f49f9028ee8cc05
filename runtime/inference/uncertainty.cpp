#include "runtime/inference/uncertainty.hpp"

#include "runtime/circuit/degree.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/circuit/trimming.hpp"
#include "runtime/inference/bootstrap.hpp"
#include "runtime/inference/diagnosis.hpp"
#include "runtime/inference/row_derivatives.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace dcmc::runtime {
namespace {

/// Dense derivatives are formed for so many parameters, and so many rows times their square: about a minute's work.
constexpr std::size_t most_dense_parameters = 2000;
constexpr double most_dense_work = 2e11;
/// With a value in fewer of the resamples, those that have one are no fair sample.
constexpr double least_share_of_draws = 0.5;
/// An error from fewer groups than this is too small by a fifth at least, and one from a single group is 0.
constexpr double least_trusted_support = 3.5;
/// What is left of that 0, beside the value.
constexpr double vanished_error = 1e-9;
/// The curvature of fewer groups is uncertain by a fifth. That matters if so many times more have a slope, as with a
/// narrow Huber loss: the fit then chooses which rows are curved.
constexpr double least_curved_groups = 25;
constexpr double most_slopes_for_curvature = 2;
/// A rise that is this many times too low is no rise. Beside a ray without a minimiser, none that high is trusted.
constexpr double most_misprediction = 10;
/// With less than this share of its value at 0 left, all of the objective is vanishing along the ray.
constexpr double vanishing_objective = 1e-6;

/// The z for which a standard normal variable lies within z of 0 with this chance.
double normal_half_width(double level) {
    Interval bracket{0, 10}; // The tail beyond is below the rounding of a level.
    for (int halving = 0; halving < std::numeric_limits<double>::digits; ++halving) {
        const double middle = (bracket.low + bracket.high) / 2;
        (std::erf(middle / std::numbers::sqrt2) < level ? bracket.low : bracket.high) = middle;
    }
    return bracket.high;
}

/// The k-th of n sorted draws stands at the share k / (n + 1), which makes the interval's mean content its level.
double percentile(const std::vector<double>& sorted, double share) {
    const auto count = static_cast<double>(sorted.size());
    const double place = std::clamp(share * (count + 1), 1.0, count) - 1;
    const auto below = static_cast<std::size_t>(place);
    return std::lerp(sorted[below], sorted[std::min(below + 1, sorted.size() - 1)], place - std::floor(place));
}

class Assessment {
public:
    Assessment(const Program& program, const Result& fit, const UncertaintyRequest& request)
        : program_(program), theta_(fit.parameters), recedes_(fit.recedes), request_(request),
          values_(values_at(theta_)) {
        found_.spreads.resize(values_.size());
    }

    Uncertainty run(const Options& options) && {
        const auto squared = static_cast<double>(theta_.size() * theta_.size());
        found_.tests_identification = theta_.size() <= most_dense_parameters &&
                                      static_cast<double>(program_.observations()) * squared <= most_dense_work;
        if (found_.tests_identification) {
            differentiate();
        } else {
            found_.obstacle = "the model is too large for it";
        }
        if (recedes_ && !tells_what_recedes()) { // Wherever the descent stopped, the data would have it go on.
            std::ranges::fill(found_.spreads, Spread{.is_identified = false, .runs_off = true});
            return {.is_resampled = !request_.may_use_sandwich, .spreads = std::move(found_.spreads)};
        }
        found_.is_resampled = request_.may_resample && !(request_.may_use_sandwich && found_.obstacle.empty());
        if (found_.is_resampled) {
            resample(options);
        } else if (sandwich_) {
            use_errors(sandwich_->errors);
        }
        for (Index k = 0; k < std::ssize(values_); ++k) {
            review(k, found_.spreads[k]);
        }
        return std::move(found_);
    }

private:
    void review(Index k, Spread& spread) const {
        if (k < std::ssize(theta_)) {
            const Parameter& parameter = program_.parameters[k];
            spread.is_held = is_on_landmark(parameter, theta_[k]) && parameter.bounds.low < parameter.bounds.high;
            spread.crosses_bound = spread.lower < parameter.bounds.low || spread.upper > parameter.bounds.high;
        }
        if (behind_slopes_.size() > 0) {
            const double curved = sandwich_ ? behind_curvature_[k] : 0;
            const double support = found_.is_resampled || !sandwich_ ? std::max(curved, behind_slopes_[k]) : curved;
            spread.rests_on_few = support < least_trusted_support && spread.is_identified && !spread.is_held;
        }
        if (!spread.is_identified || !std::isfinite(spread.error + values_[k]) ||
            (spread.is_held && !found_.is_resampled) ||
            (spread.rests_on_few && spread.error <= vanished_error * std::abs(values_[k]))) {
            spread.error = spread.lower = spread.upper = std::nan("");
            spread.crosses_bound = false;
        }
    }

    /// Whether some quantities are seen to run off along the ray, and the sandwich holds for the others.
    [[nodiscard]] bool tells_what_recedes() const {
        const double floor = program_.constant + program_.terms[program_.loss()].circuit.back().range.low;
        const double at_origin = raw_objective(program_, std::vector<double>(theta_.size())) - floor;
        const bool vanishes =
            std::isfinite(floor) && !(raw_objective(program_, theta_) - floor > vanishing_objective * at_origin);
        return request_.may_use_sandwich && found_.obstacle.empty() && !vanishes &&
               std::ranges::any_of(found_.spreads, &Spread::runs_off);
    }

    [[nodiscard]] std::vector<double> values_at(const std::vector<double>& theta) const {
        std::vector<double> values = theta;
        for (const Term& term : request_.quantities) {
            std::ranges::copy(evaluate_rows(term, theta), std::back_inserter(values));
        }
        return values;
    }

    [[nodiscard]] Matrix slopes_of_values() const {
        const Matrix identity = Matrix::Identity(std::ssize(theta_), std::ssize(theta_));
        Matrix slopes(std::ssize(values_), identity.cols());
        slopes.topRows(identity.rows()) = identity;
        Index first = identity.rows();
        for (const Term& term : request_.quantities) {
            RowDerivatives derivatives(term, theta_, identity);
            for (Index b = 0; b < block_count(term.rows); ++b) {
                const RowBlock block = row_block(b, term.rows);
                slopes.middleRows(first + block.first, block.lanes) = derivatives.slopes(block);
            }
            first += term.rows;
        }
        return slopes;
    }

    /// Marks what is not identified, names any obstacle, and forms the sandwich if that can be done.
    void differentiate() {
        const Term& loss = program_.terms[program_.loss()];
        const bool is_trimmed = program_.trimmed_share > 0;
        const Identification identification(
            is_trimmed ? with_kept_rows(
                             program_, kept_weights(evaluate_rows(loss, theta_), *loss.weights, program_.trimmed_share))
                       : program_,
            theta_);
        const Matrix slopes = slopes_of_values();
        for (Index k = 0; k < slopes.rows(); ++k) {
            found_.spreads[k].is_identified = identification.identifies(slopes.row(k).transpose());
        }
        if (is_trimmed || std::ranges::any_of(program_.terms, &Term::averaged)) {
            found_.obstacle = is_trimmed ? "the loss is trimmed" : "the model has a mean outside its loss";
            return;
        }
        behind_slopes_ = groups_behind_slopes(program_, theta_, request_.groups, identification, slopes);
        // All the curvature of a piecewise linear loss is in its kinks.
        if (is_differentiable(loss.circuit) || piecewise_degree(loss.circuit) > 1) {
            sandwich_ = sandwich_of(program_, theta_, identification, request_.groups, slopes);
        }
        if (sandwich_) {
            behind_curvature_ = groups_behind_curvature(program_, theta_, request_.groups, *sandwich_);
        }
        found_.obstacle = obstacle(identification);
        if (sandwich_ && is_differentiable(loss.circuit) && !has_few_curved_rows()) {
            mark_what_runs_off(*sandwich_);
        }
    }

    [[nodiscard]] std::string obstacle(const Identification& identification) const {
        const auto has_kink = [](const Term& term) {
            return !term.is_constraint() && !is_differentiable(term.circuit);
        };
        if (const auto kinked = std::ranges::find_if(program_.terms, has_kink); kinked != program_.terms.end()) {
            return kinked->is_observed() ? "the loss has a kink" : "the regularizer has a kink";
        }
        if (identification.is_on_boundary) {
            return "a bound or a constraint is active";
        }
        if (!sandwich_) {
            return "the Hessian is not positive definite";
        }
        if (has_few_curved_rows()) {
            return "few rows are in the curved part of the loss";
        }
        return std::ranges::any_of(request_.quantities, has_kink) ? "an output has a kink" : "";
    }

    /// For the usual parameter. A quadratic loss is curved in every row, whatever their leverage.
    [[nodiscard]] bool has_few_curved_rows() const {
        const Circuit& circuit = program_.terms[program_.loss()].circuit;
        const bool is_quadratic = piecewise_degree(circuit) <= 2 && std::ranges::none_of(circuit, [](const Gate& gate) {
                                      return gate.kink() != nullptr;
                                  });
        Index few = 0;
        for (Index j = 0; j < std::ssize(theta_); ++j) {
            few += behind_curvature_[j] < std::min(least_curved_groups, behind_slopes_[j] / most_slopes_for_curvature)
                       ? 1
                       : 0;
        }
        return !is_quadratic && 2 * few >= std::ssize(theta_);
    }

    void mark_what_runs_off(const Sandwich& sandwich) {
        if (!recedes_ && piecewise_degree(program_.terms[program_.loss()].circuit) <= 2) {
            return; // A parabola rises as predicted, and its straight arms go on rising.
        }
        const double objective = raw_objective(program_, theta_);
        for (Index k = 0; k < std::ssize(values_); ++k) {
            const Interval rise = rise_over_prediction(program_, theta_, objective, sandwich, k);
            Spread& spread = found_.spreads[k];
            spread.runs_off = spread.is_identified &&
                              (rise.low < 1 / most_misprediction || (recedes_ && rise.high > most_misprediction));
            spread.is_identified = spread.is_identified && !spread.runs_off;
        }
    }

    void use_errors(const Vector& errors) {
        const double half_width = normal_half_width(request_.level);
        for (Index k = 0; k < errors.size(); ++k) {
            Spread& spread = found_.spreads[k];
            spread.error = errors[k];
            spread.lower = values_[k] - half_width * errors[k];
            spread.upper = values_[k] + half_width * errors[k];
        }
    }

    void resample(const Options& options) {
        if (options.on_stage) {
            options.on_stage("bootstrap", raw_objective(program_, theta_));
        }
        std::vector<std::vector<double>> fits =
            fit_resamples(program_, theta_, request_.groups, request_.resamples, options);
        found_.failed_resamples = static_cast<int>(std::erase(fits, std::vector<double>()));
        std::ranges::for_each(fits, [&](std::vector<double>& fit) { fit = values_at(fit); });
        for (std::size_t k = 0; k < values_.size(); ++k) {
            std::vector<double> draws;
            for (const std::vector<double>& fit : fits) {
                draws.insert(draws.end(), std::isfinite(fit[k]) ? 1 : 0, fit[k]);
            }
            found_.spreads[k].lacks_draws = draws.size() < fits.size();
            if (static_cast<double>(draws.size()) > least_share_of_draws * request_.resamples) {
                use_draws(std::move(draws), found_.spreads[k]);
            }
        }
    }

    void use_draws(std::vector<double> draws, Spread& spread) const {
        std::ranges::sort(draws);
        // A copy is aligned. The order of a sum over a map would depend on its address.
        const Vector all = Eigen::Map<const Vector>(draws.data(), std::ssize(draws));
        spread.error = std::sqrt((all.array() - all.mean()).square().sum() / static_cast<double>(all.size() - 1));
        spread.lower = percentile(draws, (1 - request_.level) / 2);
        spread.upper = percentile(draws, (1 + request_.level) / 2);
    }

    const Program& program_;
    const std::vector<double>& theta_;
    bool recedes_;
    const UncertaintyRequest& request_;
    std::vector<double> values_;
    std::optional<Sandwich> sandwich_;
    /// For each value, if they are known: see diagnosis.hpp.
    Vector behind_slopes_;
    Vector behind_curvature_;
    Uncertainty found_;
};

} // namespace

Uncertainty uncertainty_of(const Program& program, const Result& fit, const UncertaintyRequest& request,
                           const Options& options) {

    return Assessment(program, fit, request).run(options);
}

} // namespace dcmc::runtime
