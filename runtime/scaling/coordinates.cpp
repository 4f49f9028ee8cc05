#include "runtime/scaling/coordinates.hpp"

#include "runtime/scaling/units.hpp"

#include <algorithm>
#include <cmath>

namespace dcmc::runtime {
namespace {

/// How far a term's evidence of units is trusted.
struct Trust {
    /// The unit of a form about which the circuit says nothing. With 0, the term offers none.
    double default_form_unit = 0;
    double largest_unit = infinity;
};

Trust trust_in(const Term& term) {
    if (term.is_observed()) {
        return {.default_form_unit = 1};
    }
    // A bound far away says little about the steps that matter near the answer.
    return {.largest_unit = term.is_constraint() ? 1 : infinity};
}

/// Gives each of the term's parameters that has no unit yet the largest that one of its forms asks for.
void settle_units(const PlacedTerm& placed, Vector& units) {
    const Term& term = *placed.term.source;
    const Trust trust = trust_in(term);
    const std::vector<double> wanted = wanted_units(term.circuit, placed.term.moments);
    const Vector settled = units;
    for (Index f = 0; f < std::ssize(term.forms); ++f) {
        const int gate = placed.term.plan.form_gate[f];
        const double form_unit = wanted[gate] == 0 ? trust.default_form_unit : wanted[gate];
        for (Index k = 0; k < std::ssize(term.forms[f]); ++k) {
            const FormEntry& entry = term.forms[f][k];
            const double unit =
                std::min(form_unit / std::abs(entry.coefficient * placed.scalings[f][k].scale), trust.largest_unit);
            if (settled[entry.parameter] == 0 && std::isfinite(unit)) {
                units[entry.parameter] = std::max(units[entry.parameter], unit);
            }
        }
    }
}

/// T and its inverse, as they are put together.
struct ChangeEntries {
    std::vector<Triplet> forward;
    std::vector<Triplet> inverse;
};

/// An intercept in a constraint takes back no mean below this share of its column's deviation. That gains nothing, and
/// would make the constraint depend on the column's coefficient, by as little as rounding error.
constexpr double least_constrained_centre = 0.1;

std::vector<bool> constrained_parameters(std::span<const PlacedTerm> terms, Index parameters) {
    std::vector<bool> constrained(parameters);
    for (const PlacedTerm& placed : terms) {
        if (const Term& term = *placed.term.source; term.is_constraint() && !term.is_observed()) {
            for (const Form& form : term.forms) {
                for (const FormEntry& entry : form) {
                    constrained[entry.parameter] = true;
                }
            }
        }
    }
    return constrained;
}

/// A parameter can take back the means of one form only, and only if it multiplies no column anywhere.
void centre_intercepts(std::span<const PlacedTerm* const> terms, const Vector& units,
                       const std::vector<bool>& constrained, ChangeEntries& entries) {
    std::vector<bool> taken(units.size());
    for (const PlacedTerm* placed : terms) {
        for (const Form& form : placed->term.source->forms) {
            for (const FormEntry& entry : form) {
                taken[entry.parameter] = taken[entry.parameter] || entry.column != none;
            }
        }
    }
    const auto is_free = [&](const FormEntry& entry) { return !taken[entry.parameter] && entry.coefficient != 0; };
    for (const PlacedTerm* placed : terms) {
        for (Index f = 0; f < std::ssize(placed->scalings); ++f) {
            const Form& form = placed->term.source->forms[f];
            const auto intercept = std::ranges::find_if(form, is_free);
            if (intercept == form.end() || form.back().column == none) {
                continue;
            }
            taken[intercept->parameter] = true;
            for (Index k = 0; k < std::ssize(form); ++k) {
                const int j = form[k].parameter;
                const ColumnScaling& scaling = placed->scalings[f][k];
                if (constrained[intercept->parameter] &&
                    std::abs(scaling.centre) < least_constrained_centre * scaling.scale) {
                    continue;
                }
                const double shift = scaling.centre * form[k].coefficient / intercept->coefficient;
                entries.forward.emplace_back(intercept->parameter, j, -shift * units[j]);
                entries.inverse.emplace_back(intercept->parameter, j, shift / units[intercept->parameter]);
            }
        }
    }
}

} // namespace

/// The data decide the units first. Then come the other terms in their order, which has the constraints last.
Coordinates choose_coordinates(std::span<const PlacedTerm> terms, Index parameters) {
    std::vector<const PlacedTerm*> observed;
    std::vector<const PlacedTerm*> others;
    for (const PlacedTerm& placed : terms) {
        (placed.term.source->is_observed() ? observed : others).push_back(&placed);
    }
    Vector units = Vector::Zero(parameters);
    for (const auto* group : {&observed, &others}) {
        for (const PlacedTerm* placed : *group) {
            settle_units(*placed, units);
        }
    }
    units = (units.array() > 0).select(units, 1.0);

    ChangeEntries entries;
    for (Index j = 0; j < parameters; ++j) {
        entries.forward.emplace_back(j, j, units[j]);
        entries.inverse.emplace_back(j, j, 1 / units[j]);
    }
    centre_intercepts(observed, units, constrained_parameters(terms, parameters), entries);
    return {sparse_matrix(parameters, parameters, entries.forward),
            sparse_matrix(parameters, parameters, entries.inverse), units};
}

} // namespace dcmc::runtime
