#include "runtime/scaling/problem.hpp"

#include "runtime/maps/dense_map.hpp"
#include "runtime/scaling/units.hpp"
#include "runtime/scaling/whitening.hpp"
#include "runtime/support/invariant.hpp"

#include <algorithm>
#include <cmath>

namespace dcmc::runtime {
namespace {

/// The most that a step of 1 in one coordinate moves an entry of beta.
double largest_coefficient(const ScaledTerm& term, Index place) {
    double largest = 0;
    for (SparseMatrix::InnerIterator entry(term.coefficients, place); entry; ++entry) {
        largest = std::max(largest, std::abs(entry.value()));
    }
    return largest;
}

void store_units(ScaledTerm& term, Index row, std::span<const Moments> columns, std::span<const double> forms) {
    const GateUnits units = natural_units(term.plan.circuit, columns, forms);
    term.units.row(row) = Eigen::Map<const Vector>(units.arguments.data(), term.units.cols());
    term.output_units[row] = units.output;
}

/// From the columns' moments, and from all of each form's coefficients.
void measure_shared_units(ScaledTerm& term) {
    term.units.resize(1, std::ssize(term.plan.circuit));
    term.output_units.resize(1);
    std::vector<double> forms(term.forms.size());
    for (int f = 0; f < std::ssize(forms); ++f) {
        for (Index c = 0; c < term.map_of(f).columns(); ++c) {
            forms[f] = std::max(forms[f], largest_coefficient(term, term.forms[f].offset + c));
        }
    }
    store_units(term, 0, term.moments, forms);
}

/// From each row's own constants and coefficients.
void measure_units_by_row(ScaledTerm& term) {
    term.units.resize(term.rows(), std::ssize(term.plan.circuit));
    term.output_units.resize(term.rows());
    std::vector<double> forms(term.forms.size());
    std::vector<Moments> columns(term.moments.size());
    std::vector<SparseEntry> entries;
    for (Index row = 0; row < term.rows(); ++row) {
        for (int f = 0; f < std::ssize(forms); ++f) {
            term.map_of(f).select_row(row, entries);
            forms[f] = 0;
            for (const SparseEntry& entry : entries) {
                forms[f] = std::max(forms[f], std::abs(entry.value) *
                                                  largest_coefficient(term, term.forms[f].offset + entry.index));
            }
        }
        std::ranges::transform(term.source->columns, columns.begin(), [&](const Column& column) {
            return Moments{(*column)[row], 0};
        });
        store_units(term, row, columns, forms);
    }
}

Eigen::Map<const Vector> given_weights(const ScaledTerm& term) {
    return {term.source->weights->data(), term.rows()};
}

/// That of the loss over the data if there is one, else that of the largest summand.
double objective_unit_of(const std::vector<ScaledTerm>& terms) {
    double largest = 0;
    for (const ScaledTerm& term : terms) {
        if (term.is_constraint()) {
            continue;
        }
        if (term.source->is_observed()) {
            return term.output_units[0];
        }
        largest = std::max(largest, given_weights(term).cwiseProduct(term.output_units).maxCoeff());
    }
    return largest > 0 ? largest : 1;
}

Vector internal_weights(const ScaledTerm& term, double objective_unit) {
    if (!term.is_constraint()) {
        return given_weights(term) / objective_unit;
    }
    if (term.source->averaged) {
        return given_weights(term);
    }
    if (term.source->is_observed()) {
        // 1 / sqrt(N) lies between the weight 1 that suits a few active rows and the 1 / N that suits many.
        return Vector::Constant(term.rows(), 1 / (term.output_units[0] * std::sqrt(static_cast<double>(term.rows()))));
    }
    return term.output_units.cwiseInverse();
}

bool is_zero_column(const DenseMap& map, Index column) {
    for (Index first = 0; first < map.rows(); first += max_lanes) {
        if (!map.block(first).col(column).isZero(0)) {
            return false;
        }
    }
    return true;
}

/// A form on d dense columns shares its deviation of 1 among them, 1 / sqrt(d) each. A coordinate that changes nothing
/// gets none.
Vector spread_of(const std::vector<ScaledTerm>& terms, Index size) {
    Vector spread = Vector::Zero(size);
    for (const ScaledTerm& term : terms) {
        for (Index k = 0; k < term.coefficients.nonZeros(); ++k) {
            spread[term.coefficients.innerIndexPtr()[k]] = 1;
        }
    }
    for (const ScaledTerm& term : terms) {
        for (int f = 0; f < std::ssize(term.forms); ++f) {
            const DenseMap* map = term.map_of(f).dense();
            for (Index c = 0; map != nullptr && c < map->columns(); ++c) {
                const double share = is_zero_column(*map, c) ? 0 : 1 / std::sqrt(static_cast<double>(map->columns()));
                for (SparseMatrix::InnerIterator entry(term.coefficients, term.forms[f].offset + c); entry; ++entry) {
                    spread[entry.col()] = std::min(spread[entry.col()], share);
                }
            }
        }
    }
    return spread;
}

} // namespace

const Origin& Problem::frame_origin() const {
    DCMC_INVARIANT(origin.has_value());
    return *origin; // NOLINT(bugprone-unchecked-optional-access): the invariant does not return
}

Vector Problem::to_parameters(const Vector& point) const {
    const Vector step = coordinates.to_parameters * point;
    return origin ? origin->parameters + step : step;
}

Vector Problem::to_internal(const Vector& theta) const {
    return coordinates.to_internal * (origin ? theta - origin->parameters : theta);
}

void Problem::confine(Vector& point) const {
    if (!has_bounds) {
        return;
    }
    Vector step = coordinates.to_parameters * point;
    for (Index j = 0; j < step.size(); ++j) {
        const Interval bounds = program->parameters[j].bounds;
        const double start = origin ? origin->parameters[j] : 0;
        step[j] = std::clamp(step[j], bounds.low - start, bounds.high - start) - step[j];
    }
    point += coordinates.to_internal * step;
}

Problem scale(const Program& program, Maps maps) {
    program.check_invariants();
    const Index size = std::ssize(program.parameters);
    std::vector<PlacedTerm> placed;
    placed.reserve(program.terms.size());
    for (const Term& term : program.terms) {
        placed.push_back(place_forms(term, size));
    }
    Coordinates coordinates = choose_coordinates(placed, size);

    std::vector<ScaledTerm> terms;
    terms.reserve(placed.size());
    for (PlacedTerm& own : placed) {
        own.term.coefficients = pruned_product(own.term.coefficients, coordinates.to_parameters);
        terms.push_back(std::move(own.term));
    }
    const bool has_outliers = std::ranges::any_of(terms, [](const ScaledTerm& term) { return term.inflations[0] > 1; });
    // Beside an outlier, the other rows would be taken for rounding error.
    const bool is_whitened = maps == Maps::Whitened && !has_outliers && whiten_collinear_maps(terms, coordinates);
    for (ScaledTerm& term : terms) {
        (term.source->is_observed() ? measure_shared_units : measure_units_by_row)(term);
    }

    const double objective_unit = objective_unit_of(terms);
    double floor = 0;
    for (ScaledTerm& term : terms) {
        term.weights = internal_weights(term, objective_unit);
        if (!term.is_constraint()) {
            floor += term.weights.sum() * term.source->circuit.back().range.low;
        }
    }
    Vector spread = spread_of(terms, size);
    return {.program = &program,
            .terms = std::move(terms),
            .coordinates = std::move(coordinates),
            .spread = std::move(spread),
            .objective_unit = objective_unit,
            .floor = floor,
            .has_constraints = std::ranges::any_of(program.terms, &Term::is_constraint),
            .has_bounds = !std::ranges::all_of(program.parameters, &Interval::is_whole_line, &Parameter::bounds),
            .has_other_constraints = std::ranges::any_of(program.terms, &Term::is_other_than_bounds),
            .has_nonconvex_constraints = !program.has_convex_constraints(),
            .has_whitened_maps = is_whitened};
}

} // namespace dcmc::runtime
