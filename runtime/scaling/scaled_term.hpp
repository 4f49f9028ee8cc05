// A term in internal coordinates phi. Its forms are computed in two steps:
//
//     beta = coefficients * phi,    form f = X_f * (f's part of beta),
//
// where X_f is the standardized map of the basis's columns that f uses. Forms on the same columns share one map, as
// the pieces of a maximum do.

#pragma once

#include "runtime/circuit/derivative_plan.hpp"
#include "runtime/circuit/program.hpp"
#include "runtime/support/linear_algebra.hpp"
#include "runtime/support/moments.hpp"

#include <memory>
#include <vector>

namespace dcmc::runtime {

/// A form's map, and where its part of beta begins.
struct FormPlace {
    int map = none;
    Index offset = 0;
};

struct ScaledTerm {
    const Term* source = nullptr;
    /// The term's circuit. A constraint on each row ends in its indicator.
    DerivativePlan plan;
    std::vector<std::shared_ptr<LinearMap>> maps;
    std::vector<FormPlace> forms;
    SparseMatrix coefficients;
    /// Of the columns that the circuit reads.
    std::vector<Moments> moments;
    /// The unit of each gate's arguments, in a column. It has a row for each row, or one that serves them all.
    Matrix units;
    /// The unit of the output, likewise.
    Vector output_units;
    /// The weight of each row in the internal objective.
    Vector weights;

    [[nodiscard]] Index rows() const { return source->rows; }
    [[nodiscard]] bool is_constraint() const { return source->is_constraint(); }
    [[nodiscard]] const LinearMap& map_of(int form) const { return *maps[forms[form].map]; }

    [[nodiscard]] bool has_units_by_row() const { return units.rows() > 1; }
    [[nodiscard]] Index unit_row(Index row) const { return has_units_by_row() ? row : 0; }
    [[nodiscard]] double unit(int gate, Index row) const { return units(unit_row(row), gate); }
    [[nodiscard]] double output_unit(Index row) const { return output_units[unit_row(row)]; }

    /// The rows are summed in so many chunks, which threads share out. It depends on the term alone, so threads never
    /// change a bit of a sum.
    [[nodiscard]] Index chunks() const;
};

/// A term with its maps, before the coordinates are chosen: its coefficients give beta from theta, and it has no
/// units or weights yet.
struct PlacedTerm {
    ScaledTerm term;
    /// For each entry of each form, how its column was standardized.
    std::vector<std::vector<ColumnScaling>> scalings;
};

/// It refers to the term, which must outlive it.
PlacedTerm place_forms(const Term& source, Index parameters);

} // namespace dcmc::runtime
