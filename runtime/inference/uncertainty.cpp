#include "runtime/inference/uncertainty.hpp"

#include "runtime/circuit/degree.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/circuit/trimming.hpp"
#include "runtime/inference/bootstrap.hpp"
#include "runtime/inference/row_derivatives.hpp"
#include "runtime/inference/sandwich.hpp"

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
        : program_(program), theta_(fit.parameters), request_(request), values_(values_at(theta_)) {
        found_.spreads.resize(values_.size());
    }

    /// Wherever the descent stopped, the data would have the parameters go on.
    Uncertainty without_minimiser() && {
        found_.is_resampled = !request_.may_use_sandwich;
        std::ranges::for_each(found_.spreads, [](Spread& spread) { spread.is_identified = false; });
        return std::move(found_);
    }

    Uncertainty run(const Options& options) && {
        const auto squared = static_cast<double>(theta_.size() * theta_.size());
        found_.tests_identification = theta_.size() <= most_dense_parameters &&
                                      static_cast<double>(program_.observations()) * squared <= most_dense_work;
        const std::optional<Vector> errors = found_.tests_identification ? differentiate() : std::nullopt;
        if (!errors && found_.obstacle.empty()) {
            found_.obstacle =
                found_.tests_identification ? "the Hessian is not positive definite" : "the model is too large for it";
        }
        found_.is_resampled = request_.may_resample && !(request_.may_use_sandwich && found_.obstacle.empty());
        if (found_.is_resampled) {
            resample(options);
        } else if (errors) {
            use_errors(*errors);
        }
        for (std::size_t k = 0; k < values_.size(); ++k) {
            Spread& spread = found_.spreads[k];
            if (k < theta_.size()) {
                const Parameter& parameter = program_.parameters[k];
                spread.is_held = is_on_landmark(parameter, theta_[k]) && parameter.bounds.low < parameter.bounds.high;
            }
            if (!spread.is_identified || !std::isfinite(spread.error + values_[k]) ||
                (spread.is_held && !found_.is_resampled)) {
                spread.error = spread.lower = spread.upper = std::nan("");
            }
        }
        return std::move(found_);
    }

private:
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

    /// Marks what is not identified, and names any obstacle. It returns the sandwich's errors if they can be formed.
    std::optional<Vector> differentiate() {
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
            return std::nullopt;
        }
        const auto kinked = std::ranges::find_if(
            program_.terms, [](const Term& term) { return !term.is_constraint() && !is_differentiable(term.circuit); });
        if (kinked != program_.terms.end()) {
            found_.obstacle = kinked->is_observed() ? "the loss has a kink" : "the regularizer has a kink";
        } else if (identification.is_on_boundary) {
            found_.obstacle = "a bound or a constraint is active";
        }
        const bool is_wanted = request_.may_use_sandwich && (found_.obstacle.empty() || !request_.may_resample);
        // All the curvature of a piecewise linear loss is in its kinks.
        return is_wanted && piecewise_degree(loss.circuit) > 1
                   ? sandwich_errors(program_, theta_, identification, request_.groups, slopes)
                   : std::nullopt;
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
        const Eigen::Map<const Vector> all(draws.data(), std::ssize(draws));
        spread.error = std::sqrt((all.array() - all.mean()).square().sum() / static_cast<double>(all.size() - 1));
        spread.lower = percentile(draws, (1 - request_.level) / 2);
        spread.upper = percentile(draws, (1 + request_.level) / 2);
    }

    const Program& program_;
    const std::vector<double>& theta_;
    const UncertaintyRequest& request_;
    std::vector<double> values_;
    Uncertainty found_;
};

} // namespace

Uncertainty uncertainty_of(const Program& program, const Result& fit, const UncertaintyRequest& request,
                           const Options& options) {
    if (fit.recedes) {
        return Assessment(program, fit, request).without_minimiser();
    }
    return Assessment(program, fit, request).run(options);
}

} // namespace dcmc::runtime
