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

#include <array>
#include <memory>
#include <vector>

namespace dcmc::runtime {

/// A form's map, and where its part of beta begins.
struct FormPlace {
    int map = none;
    Index offset = 0;
};

/// What a term of a frame knows of the origin (see frame/frame.hpp).
struct TermOrigin {
    /// There, and beta = this + coefficients * phi.
    Vector beta;
    /// For a constraint, in each row or for its average: its value, and the violation that is only rounding.
    Vector excess;
    Vector excess_rounding;
    /// The rounding error of each gate's arguments, shaped like the units.
    Matrix rounding;
    /// The sums of the absolute values of what each coefficient was made of.
    SparseMatrix coefficient_terms;
    /// Whether a Gram matrix in beta would lose the digits that the coefficients bring out.
    bool needs_rows = false;
};

struct ScaledTerm {
    const Term* source = nullptr;
    /// The term's circuit. A constraint on each row ends in its indicator.
    DerivativePlan plan;
    std::vector<std::shared_ptr<LinearMap>> maps;
    std::vector<FormPlace> forms;
    SparseMatrix coefficients;
    /// The same from the user's parameters, for maps that are not whitened.
    SparseMatrix raw_coefficients;
    /// Of the columns that the circuit reads.
    std::vector<Moments> moments;
    /// The two largest inflations among the columns of one of its maps: see `ColumnScaling`.
    std::array<double, 2> inflations{1, 1};
    /// The unit of each gate's arguments, in a column. It has a row for each row, or one that serves them all.
    Matrix units;
    /// The unit of the output, likewise.
    Vector output_units;
    /// The weight of each row in the internal objective.
    Vector weights;
    TermOrigin origin;

    [[nodiscard]] Index rows() const { return source->rows; }
    [[nodiscard]] bool is_constraint() const { return source->is_constraint(); }
    [[nodiscard]] const LinearMap& map_of(int form) const { return *maps[forms[form].map]; }

    [[nodiscard]] bool has_units_by_row() const { return units.rows() > 1; }
    [[nodiscard]] Index unit_row(Index row) const { return has_units_by_row() ? row : 0; }
    [[nodiscard]] double unit(int gate, Index row) const { return units(unit_row(row), gate); }
    [[nodiscard]] double output_unit(Index row) const { return output_units[unit_row(row)]; }

    /// How near the pieces of a kink are when they lie within `width` units, or within rounding, of each other.
    [[nodiscard]] double tie_reach(int gate, Index row, double width) const {
        return width * unit(gate, row) + (origin.rounding.size() == 0 ? 0 : 2 * origin.rounding(unit_row(row), gate));
    }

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
