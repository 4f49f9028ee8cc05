#include "runtime/frame/frame.hpp"

#include "runtime/frame/constraint_units.hpp"
#include "runtime/frame/interpolation.hpp"
#include "runtime/frame/metric.hpp"
#include "runtime/frame/objective_size.hpp"
#include "runtime/referee/violation.hpp"
#include "runtime/support/invariant.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

/// Sizes are squared and inverted, and must stay far from underflow. A smaller objective counts as 0.
constexpr double least_frame_scale = 1e-80;
/// An objective with no size at all, such as a linear one at 0, is the same at every scale nearby. It gets a scale so
/// small that no other kink or constraint is within reach.
constexpr double scale_without_size = 1e-20;
/// An objective whose parts cancel is judged against its value, down to this share of their size.
constexpr double least_share_of_size = 1e-6;
/// Units pass from constraint to constraint, at a pass for each link. After the first few, that goes on only for so
/// many evaluations of a gate. The rest of a chain takes guessed units.
constexpr Index least_links = 6;
constexpr Index linked_gates = 200'000;
/// Beside a factor that is nearly 0, the other factor could move almost without limit, and to second order it cannot.
/// So with products no unit exceeds this multiple of both its coordinate and its guess.
constexpr double most_unit_in_products = 10;
/// A parameter that is to stay has this share of its unit, and so takes the square of it of any correction.
constexpr double held_share = 1e-8;
/// Below this, the Gram matrix of a whitened term would have fewer than six digits.
constexpr double least_collinearity_for_gram = 1e-5;
/// One row that is so far out in two columns makes them collinear to rounding, although the other rows tell them apart.
constexpr double hiding_inflation = 1e5;
constexpr double hiding_pivot = 1e-11;
/// Slopes in a factor of so many guessed units are about its inverse, and their squares are near underflow.
constexpr double huge_factor = 1e145;

bool has_products(const Program& program) {
    return std::ranges::any_of(program.terms, [](const Term& term) {
        return std::ranges::any_of(term.circuit, [&](const Gate& gate) {
            return std::ranges::any_of(gate.summands, [&](const Summand& summand) {
                return summand.second != none && term.circuit[summand.second].varies();
            });
        });
    });
}

Vector units_from(const Vector& diagonal) {
    return (diagonal.array() > 0 && diagonal.array().isFinite()).select(diagonal.cwiseSqrt().cwiseInverse(), 0.0);
}

class FrameBuilder {
public:
    FrameBuilder(const Problem& plain, const Vector& theta, const FrameRequest& request)
        : plain_(plain), theta_(theta), request_(request), frame_(plain), constraints_(plain.terms.size()),
          diagonal_(Vector::Zero(plain.size())) {
        const std::vector<double> sizes = parameter_sizes(*plain.program, span_of(theta));
        terms_.reserve(plain.terms.size());
        for (const ScaledTerm& term : plain.terms) {
            terms_.emplace_back(term, theta, Eigen::Map<const Vector>(sizes.data(), theta.size()));
        }
        for (std::size_t t = 0; t < terms_.size(); ++t) {
            sensitivities_.emplace_back(terms_[t]);
            frame_.terms[t].origin.beta = terms_[t].beta();
        }
    }

    Problem build() && {
        measure_origin();
        add_objective();
        const Vector units = add_constraints();
        set_coordinates(units);
        for (std::size_t t = 0; t < terms_.size(); ++t) {
            if (ScaledTerm& term = frame_.terms[t]; term.is_constraint()) {
                set_constraint_weights(term, constraints_[t].unit,
                                       reach_of_constraint(terms_[t], term.coefficients, constraints_[t].excess));
            }
        }
        origin_.has_huge_factor =
            plain_.to_internal(theta_).lpNorm<Eigen::Infinity>() > huge_factor && has_products(*plain_.program);
        frame_.linearises_constraints = request_.is_for_test && frame_.has_nonconvex_constraints;
        frame_.origin = std::move(origin_);
        return std::move(frame_);
    }

private:
    [[nodiscard]] bool has_objective() const { return request_.purpose != Purpose::FindFeasible; }

    void measure_origin() {
        std::vector<Matrix> rounding(terms_.size());
        const ObjectiveSize objective = measure_objective(terms_, rounding);
        for (std::size_t t = 0; t < terms_.size(); ++t) {
            frame_.terms[t].origin.rounding = std::move(rounding[t]);
        }
        // An objective whose terms overflow cannot be judged, and counts as having no value.
        const bool overflows = !std::isfinite(objective.size + objective.rounding / nominal_tolerance);
        const double value = overflows ? infinity : plain_.program->constant + objective.value;
        const auto scale_for = [&](double slope) {
            // Fitting the rows would raise the penalty by that share of the loss.
            const double size =
                slope < 1 ? objective.size - objective.loss_size + slope * objective.loss_size : objective.size;
            const double scale =
                std::max({size, objective.rounding / nominal_tolerance, slope * request_.expected_gain});
            return scale > 0 && std::isfinite(scale) ? std::max(scale, least_frame_scale) : scale_without_size;
        };
        const double slope =
            has_objective() && request_.softens_loss ? needed_slope(*plain_.program, sensitivities_, scale_for(1)) : 1;
        const double scale = scale_for(slope);
        const double size = std::max(std::min(objective.size, std::abs(value)), slope * request_.expected_gain);
        frame_.objective_unit = scale;
        frame_.floor = std::isfinite(plain_.floor) ? -objective.above_floor / scale : -infinity;
        origin_ = Origin{.parameters = theta_,
                         .objective = value,
                         .size = size > 0 || objective.rounding > 0 ? std::max(size / scale, least_share_of_size) : 1,
                         .rounding = objective.rounding / scale,
                         .own_scale = objective.own_scale / scale,
                         .needed_slope = slope};
    }

    /// Rows of the data share the scale, and each summand has all of it.
    void add_objective() {
        for (std::size_t t = 0; t < terms_.size(); ++t) {
            ScaledTerm& term = frame_.terms[t];
            if (term.is_constraint()) {
                continue;
            }
            const Eigen::Map<const Vector> weights(term.source->weights->data(), term.rows());
            term.weights = weights / frame_.objective_unit;
            if (!has_objective()) {
                continue;
            }
            Sensitivity& sensitivity = sensitivities_[t];
            const double slope = term.source->is_observed() ? origin_.needed_slope : 1;
            if (term.source->is_observed()) {
                sensitivity.output.setConstant(slope / frame_.objective_unit);
                sensitivity.share = weights;
            } else {
                sensitivity.output = term.weights;
            }
            add_with_gate_units(t, diagonal_);
            term.units /= slope;
            if (term.inflations[1] > hiding_inflation) {
                Vector own = Vector::Zero(diagonal_.size());
                add_metric_diagonal(sensitivity, own);
                origin_.hides_rows |= whiten_metric({&sensitivity, 1}, units_from(own)).least_pivot < hiding_pivot;
            }
        }
    }

    /// A kink's unit is its own, and another atom's that of its argument. Where nothing depends on it, any will do.
    void add_with_gate_units(std::size_t t, Vector& diagonal) {
        ScaledTerm& term = frame_.terms[t];
        Sensitivity& sensitivity = sensitivities_[t];
        const Circuit& circuit = term.plan.circuit;
        const bool is_shared = term.source->is_observed() && (!term.is_constraint() || term.source->averaged);
        Matrix found = Matrix::Zero(is_shared ? 1 : term.rows(), std::ssize(circuit));
        add_metric_diagonal(sensitivity, diagonal, [&](RowBlock block) {
            for (int id = 0; id < std::ssize(circuit); ++id) {
                if (circuit[id].op != Op::Atom) {
                    continue;
                }
                const int source = circuit[id].kink() != nullptr ? id : circuit[id].arguments[0];
                const Eigen::Map<const Vector> in_rows(sensitivity.of_gate(source), block.lanes);
                if (is_shared) {
                    found(0, id) +=
                        in_rows.dot(Eigen::Map<const Vector>(term.source->weights->data() + block.first, block.lanes));
                } else {
                    found.col(id).segment(block.first, block.lanes) = in_rows;
                }
            }
        });
        const Matrix guessed = term.units.replicate(found.rows() / term.units.rows(), 1);
        term.units = (found.array() > 0).select(found.cwiseInverse(), guessed);
    }

    /// It returns the units of the coordinates.
    Vector add_constraints() {
        for (std::size_t t = 0; t < terms_.size(); ++t) {
            if (frame_.terms[t].is_constraint()) {
                constraints_[t] = measure_constraint(terms_[t]);
                set_excess(frame_.terms[t], constraints_[t]);
            }
        }
        Vector units = units_from(diagonal_);
        limit_units(units);
        Index gates = 1;
        for (const ScaledTerm& term : plain_.terms) {
            gates +=
                term.is_constraint() ? term.rows() * std::ssize(term.plan.circuit) + term.coefficients.nonZeros() : 0;
        }
        const Index links = std::max(least_links, linked_gates / gates);
        for (Index link = 0; link < links && plain_.has_constraints && (units.array() == 0).any(); ++link) {
            Vector diagonal = Vector::Zero(units.size());
            for (std::size_t t = 0; t < terms_.size(); ++t) {
                if (frame_.terms[t].is_constraint()) {
                    settle_constraint(sensitivities_[t], units, constraints_[t]);
                    sensitivities_[t].share.setOnes(); // A far edge would give a unit that is far too long.
                    add_metric_diagonal(sensitivities_[t], diagonal);
                }
            }
            const Vector before = units;
            units = (before.array() > 0).select(before, units_from(diagonal));
            if (units == before) {
                break;
            }
        }
        fill_unknown(units);
        diagonal_ = units.cwiseAbs2().cwiseInverse();
        for (std::size_t t = 0; t < terms_.size(); ++t) {
            if (ScaledTerm& term = frame_.terms[t]; term.is_constraint()) {
                settle_constraint(sensitivities_[t], units, constraints_[t]);
                add_with_gate_units(t, diagonal_);
            }
        }
        return units_from(diagonal_);
    }

    void set_excess(ScaledTerm& term, ConstraintState& state) const {
        const Vector violation = term.source->role == Role::Equality ? state.excess.cwiseAbs() : state.excess;
        term.origin.excess_rounding = rounding_error * state.terms;
        const double forgiven = request_.purpose == Purpose::Descend ? infinity : 0;
        const auto is_on_edge = state.excess.array().abs() <= 2 * term.origin.excess_rounding.array() ||
                                (violation.array() > 0 && violation.array() < forgiven);
        state.excess = is_on_edge.select(0.0, state.excess).eval();
        term.origin.excess = state.excess;
        // A descent would gain from any violation that is let pass.
        term.origin.excess_rounding *= request_.purpose == Purpose::Descend ? 0 : 1;
        if (!has_objective()) {
            state.unit = (state.excess.array() != 0).select(violation.cwiseMax(0), 0.0);
        }
    }

    /// Other constraints may have shortened the coordinates of this one, and its unit follows them. One that no
    /// coordinate moves keeps any unit.
    static void set_constraint_weights(ScaledTerm& term, const Vector& unit, const Vector& reach) {
        const Eigen::ArrayXd shortening =
            (reach.array() > 0 && reach.array() < unit.array()).select(reach.cwiseQuotient(unit), 1.0);
        term.units.array().colwise() *= shortening;
        term.output_units = (unit.array() > 0).select(unit.array() * shortening, 1.0);
        if (!term.source->averaged) {
            term.weights = term.output_units.cwiseInverse();
            term.units.rightCols(1) = term.output_units;
        }
    }

    void limit_units(Vector& units) const {
        if (has_products(*plain_.program)) {
            units = units.cwiseMin(most_unit_in_products * plain_.to_internal(theta_).cwiseAbs().cwiseMax(1));
        }
        for (Index j = 0; request_.purpose == Purpose::CorrectInPlace && j < units.size(); ++j) {
            units[j] *= is_on_landmark(plain_.program->parameters[j], theta_[j]) ? held_share : 1;
        }
    }

    /// A coordinate that nothing is sensitive to keeps its guessed proportion to the others.
    static void fill_unknown(Vector& units) {
        std::vector<double> known(units.begin(), units.end());
        std::erase(known, 0.0);
        units = (units.array() > 0).select(units, known.empty() ? 1.0 : quantile_of(known, 0.5));
    }

    void set_coordinates(const Vector& units) {
        Coordinates& coordinates = frame_.coordinates;
        coordinates.to_parameters = coordinates.to_parameters * units.asDiagonal();
        coordinates.to_internal = units.cwiseInverse().asDiagonal() * coordinates.to_internal;
        coordinates.parameter_units.array() *= units.array();
        const MetricWhitening whitening =
            request_.purpose == Purpose::CorrectInPlace ? MetricWhitening() : whiten_metric(sensitivities_, units);
        const bool is_whitened = whitening.forward.size() > 0;
        for (ScaledTerm& term : frame_.terms) {
            term.coefficients = term.coefficients * units.asDiagonal();
            SparseMatrix& terms = term.origin.coefficient_terms = term.coefficients.cwiseAbs();
            if (is_whitened) {
                term.coefficients = pruned_product(term.coefficients, whitening.forward);
                terms = pruned_product(terms, whitening.forward.cwiseAbs());
                term.origin.needs_rows = whitening.collinearity < least_collinearity_for_gram;
            }
        }
        if (is_whitened) {
            coordinates.to_parameters = pruned_product(coordinates.to_parameters, whitening.forward);
            coordinates.to_internal = pruned_product(whitening.inverse, coordinates.to_internal);
            origin_.collinearity = whitening.collinearity;
        }
    }

    const Problem& plain_;
    const Vector& theta_;
    FrameRequest request_;
    Problem frame_;
    Origin origin_;
    std::vector<TermAtPoint> terms_;
    std::vector<Sensitivity> sensitivities_;
    std::vector<ConstraintState> constraints_;
    /// Of the metric, in the coordinates of `plain_`.
    Vector diagonal_;
};

} // namespace

Problem frame_at(const Problem& plain, const Vector& theta, const FrameRequest& request) {
    DCMC_INVARIANT(!plain.has_whitened_maps && !plain.origin && theta.size() == plain.size());
    return FrameBuilder(plain, theta, request).build();
}

} // namespace dcmc::runtime
