#include "runtime/scaling/scaling.hpp"

#include "runtime/scaling/whitening.hpp"
#include "runtime/support/lanes.hpp"

#include <cmath>
#include <map>

namespace dcmc::runtime {
namespace {

/// A design's column is (column - centre) / scale.
struct ColumnScaling {
    double centre = 0;
    double scale = 1;
};

ColumnScaling scaling_of(const ScaledTerm& stage, const Form& form, int slot) {
    if (slot == none || !stage.term->over_data) {
        return {};
    }
    const Moments& moments = stage.moments[slot];
    const bool centred = form.front().slot == none;
    const double scale = centred && moments.deviation > 0 ? moments.deviation : moments.size();
    return {centred ? moments.mean : 0, scale > 0 ? scale : 1};
}

std::vector<int> slots_of(const Form& form) {
    std::vector<int> slots;
    for (const FormEntry& entry : form) {
        if (slots.empty() || slots.back() != entry.slot) {
            slots.push_back(entry.slot);
        }
    }
    return slots;
}

Design design_of(const ScaledTerm& stage, const Form& form, const std::vector<int>& slots) {
    if (slots == std::vector{none}) {
        return {};
    }
    Design design(stage.rows(), std::ssize(slots));
    for (Index c = 0; c < design.columns(); ++c) {
        const auto [centre, scale] = scaling_of(stage, form, slots[c]);
        for (Index first = 0; first < stage.rows(); first += max_lanes) {
            auto column = design.block(first).col(c).array();
            if (slots[c] == none) {
                column.setOnes();
            } else {
                const double* values = stage.term->columns[slots[c]]->data() + first;
                column = (Eigen::Map<const Eigen::ArrayXd>(values, column.size()) - centre) * (1 / scale);
            }
        }
    }
    return design;
}

/// Lays out beta, and returns the matrix that gives it from theta.
SparseMatrix place_forms(ScaledTerm& stage, Index parameters) {
    std::map<std::vector<int>, int> designs;
    std::vector<Triplet> entries;
    Index offset = 0;
    for (const Form& form : stage.term->forms) {
        if (!stage.term->over_data) {
            for (const FormEntry& entry : form) {
                entries.emplace_back(offset + entry.slot, entry.parameter, entry.coefficient);
            }
            stage.forms.push_back({none, offset});
            offset += stage.rows();
            continue;
        }
        const std::vector<int> slots = slots_of(form);
        const auto [place, is_new] = designs.try_emplace(slots, static_cast<int>(designs.size()));
        if (is_new) {
            stage.designs.push_back(design_of(stage, form, slots));
        }
        Index column = 0;
        for (const FormEntry& entry : form) {
            column += slots[column] == entry.slot ? 0 : 1;
            const auto [centre, scale] = scaling_of(stage, form, entry.slot);
            entries.emplace_back(offset + column, entry.parameter, entry.coefficient * scale);
            entries.emplace_back(offset, entry.parameter, entry.coefficient * centre);
        }
        stage.forms.push_back({place->second, offset});
        offset += std::ssize(slots);
    }
    return sparse_matrix(offset, parameters, entries);
}

/// The data decide first, then the other terms of the objective, then the constraints.
Vector parameter_units_of(const Problem& problem) {
    Vector units = Vector::Zero(std::ssize(problem.program->parameters));
    for (const bool over_data : {true, false}) {
        for (const ScaledTerm& stage : problem.terms) {
            const Term& term = *stage.term;
            if (term.over_data != over_data) {
                continue;
            }
            const std::vector<double> wanted = wanted_form_units(term.circuit, stage.moments, std::ssize(term.forms));
            const Vector settled = units;
            for (Index f = 0; f < std::ssize(wanted); ++f) {
                const double form_unit = wanted[f] == 0 && over_data ? 1 : wanted[f];
                for (const FormEntry& entry : term.forms[f]) {
                    const double scale = scaling_of(stage, term.forms[f], entry.slot).scale;
                    const double unit = form_unit / std::abs(entry.coefficient * scale);
                    // A bound far away says little about the steps that matter near the answer.
                    const double trusted = over_data || !stage.is_constraint() ? unit : std::min(unit, 1.0);
                    if (settled[entry.parameter] == 0 && std::isfinite(trusted)) {
                        units[entry.parameter] = std::max(units[entry.parameter], trusted);
                    }
                }
            }
        }
    }
    return (units.array() > 0).select(units, 1.0);
}

/// Sets theta = T phi, where T scales, and each free intercept takes back its form's means.
void scale_and_centre(Problem& problem) {
    const Vector& units = problem.parameter_units;
    std::vector<Triplet> forward;
    std::vector<Triplet> inverse;
    for (Index j = 0; j < units.size(); ++j) {
        forward.emplace_back(j, j, units[j]);
        inverse.emplace_back(j, j, 1 / units[j]);
    }
    std::vector<bool> taken(units.size());
    const auto each_data_form = [&](auto visit) {
        for (const ScaledTerm& stage : problem.terms) {
            for (Index f = 0; stage.term->over_data && f < std::ssize(stage.term->forms); ++f) {
                visit(stage, stage.term->forms[f]);
            }
        }
    };
    each_data_form([&](const ScaledTerm&, const Form& form) {
        for (const FormEntry& entry : form) {
            taken[entry.parameter] = taken[entry.parameter] || entry.slot != none;
        }
    });
    each_data_form([&](const ScaledTerm& stage, const Form& form) {
        const auto intercept =
            std::ranges::find_if(form, [&](const FormEntry& e) { return !taken[e.parameter] && e.coefficient != 0; });
        if (intercept == form.end() || form.back().slot == none) {
            return;
        }
        taken[intercept->parameter] = true;
        for (const FormEntry& entry : form) {
            const double shift =
                scaling_of(stage, form, entry.slot).centre * entry.coefficient / intercept->coefficient;
            forward.emplace_back(intercept->parameter, entry.parameter, -shift * units[entry.parameter]);
            inverse.emplace_back(intercept->parameter, entry.parameter, shift / units[intercept->parameter]);
        }
    });
    problem.to_parameters = sparse_matrix(units.size(), units.size(), forward);
    problem.to_internal = sparse_matrix(units.size(), units.size(), inverse);
}

/// Shares a deviation of 1 among the columns of each design. A coordinate that changes nothing gets none.
Vector spread_of(const Problem& problem) {
    Vector spread = Vector::Zero(problem.size());
    for (const ScaledTerm& stage : problem.terms) {
        for (Index k = 0; k < stage.coefficients.nonZeros(); ++k) {
            spread[stage.coefficients.innerIndexPtr()[k]] = 1;
        }
    }
    for (const ScaledTerm& stage : problem.terms) {
        for (Index f = 0; stage.term->over_data && f < std::ssize(stage.forms); ++f) {
            const Design& design = stage.designs[stage.forms[f].design];
            for (Index c = 0; c < design.columns() && !design.is_constant(); ++c) {
                bool vanishes = true;
                for (Index first = 0; vanishes && first < stage.rows(); first += max_lanes) {
                    vanishes = design.block(first).col(c).isZero(0);
                }
                const double share = vanishes ? 0 : 1 / std::sqrt(static_cast<double>(design.columns()));
                for (SparseMatrix::InnerIterator entry(stage.coefficients, stage.forms[f].offset + c); entry; ++entry) {
                    spread[entry.col()] = std::min(spread[entry.col()], share);
                }
            }
        }
    }
    return spread;
}

} // namespace

void choose_coordinates(Problem& problem) {
    problem.parameter_units = parameter_units_of(problem);
    scale_and_centre(problem);
    for (ScaledTerm& stage : problem.terms) {
        stage.coefficients = pruned_product(place_forms(stage, problem.size()), problem.to_parameters);
    }
    whiten_collinear_designs(problem);
    problem.spread = spread_of(problem);
}

} // namespace dcmc::runtime
