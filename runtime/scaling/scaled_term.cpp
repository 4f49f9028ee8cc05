#include "runtime/scaling/scaled_term.hpp"

#include <algorithm>
#include <map>

namespace dcmc::runtime {
namespace {

/// With fewer rows, a chunk does not pay for waking a thread and for adding up its Hessian.
constexpr Index least_chunk_rows = 4096;
/// Enough to keep several threads evenly busy.
constexpr Index most_chunks = 16;
/// Each chunk has a Hessian in beta of its own. Together they take 64 MB at most.
constexpr Index most_chunk_entries = Index{1} << 23;

std::vector<int> columns_of(const Form& form) {
    std::vector<int> columns;
    for (const FormEntry& entry : form) {
        if (columns.empty() || columns.back() != entry.column) {
            columns.push_back(entry.column);
        }
    }
    return columns;
}

DerivativePlan plan_of(const Term& source) {
    Circuit circuit = source.circuit;
    if (source.is_constraint() && !source.averaged) {
        circuit.push_back(atom_gate(circuit, indicator_of(source.role), {static_cast<int>(circuit.size()) - 1}));
    }
    return source_plan(circuit);
}

std::vector<Moments> column_moments(const Term& source) {
    std::vector<Moments> moments;
    for (const Column& column : source.columns) {
        const Moments own = moments_of(*column, *source.weights);
        // The constants of separate summands are no sample, so their deviation is no evidence of a unit.
        moments.push_back(source.is_observed() ? resistant_moments(*column, own) : Moments{own.size(), 0});
    }
    return moments;
}

void note_inflations(const std::vector<ColumnScaling>& scalings, std::array<double, 2>& inflations) {
    std::array<double, 2> own{1, 1};
    for (const ColumnScaling& scaling : scalings) {
        own = {std::max(own[0], scaling.inflation), std::max(own[1], std::min(own[0], scaling.inflation))};
    }
    inflations = {std::max(inflations[0], own[0]), std::max(inflations[1], own[1])};
}

} // namespace

Index ScaledTerm::chunks() const {
    const Index width = std::max<Index>(1, coefficients.rows());
    return std::clamp<Index>(std::min(rows() / least_chunk_rows, most_chunk_entries / (width * width)), 1, most_chunks);
}

/// A column of the basis is centre + scale * (that of the map), and the map's first column is then the ones.
PlacedTerm place_forms(const Term& source, Index parameters) {
    PlacedTerm placed{{.source = &source, .plan = plan_of(source), .moments = column_moments(source)}};
    ScaledTerm& term = placed.term;
    std::map<std::vector<int>, int> maps_by_columns;
    std::vector<std::vector<ColumnScaling>> map_scalings;
    std::vector<Triplet> entries;
    Index offset = 0;
    for (const Form& form : source.forms) {
        const auto [known, is_new] = maps_by_columns.try_emplace(columns_of(form), static_cast<int>(term.maps.size()));
        const auto& [columns, map] = *known;
        if (is_new) {
            StandardizedMap standardized = source.basis->standardize(columns, *source.weights);
            term.maps.push_back(std::move(standardized.map));
            note_inflations(standardized.scalings, term.inflations);
            map_scalings.push_back(std::move(standardized.scalings));
        }
        std::vector<ColumnScaling>& scalings = placed.scalings.emplace_back();
        Index place = 0;
        for (const FormEntry& entry : form) {
            place += columns[place] == entry.column ? 0 : 1;
            const ColumnScaling scaling = scalings.emplace_back(map_scalings[map][place]);
            entries.emplace_back(offset + place, entry.parameter, entry.coefficient * scaling.scale);
            if (scaling.centre != 0) {
                entries.emplace_back(offset, entry.parameter, entry.coefficient * scaling.centre);
            }
        }
        term.forms.push_back({map, offset});
        offset += term.maps[map]->columns();
    }
    term.coefficients = term.raw_coefficients = sparse_matrix(offset, parameters, entries);
    return placed;
}

} // namespace dcmc::runtime
