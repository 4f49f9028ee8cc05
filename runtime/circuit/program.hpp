#pragma once

#include "runtime/circuit/circuit.hpp"

#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace dcmc::runtime {

/// One number for each row.
using Column = std::shared_ptr<const std::vector<double>>;

/// coefficient * parameter, in the place that `slot` names. In a term over the data the slot is the
/// column that multiplies the entry, or `none` for 1. In any other term it is the row.
struct FormEntry {
    int slot = none;
    int parameter = none;
    double coefficient = 1;

    bool operator==(const FormEntry&) const = default;
};

/// Entries in order of slot.
using Form = std::vector<FormEntry>;

enum class Role {
    /// Adds sum_rows weight * output to the objective.
    Objective,
    /// output <= 0.
    Inequality,
    /// output == 0.
    Equality,
};

/// One circuit applied to many rows: the rows of the data, or like summands of a regularizer, or
/// like entries of a constraint.
struct Term {
    Role role = Role::Objective;
    bool over_data = false;
    /// The constraint holds for sum_rows weight * output, rather than for each row.
    bool averaged = false;
    Index rows = 0;
    Column weights;
    Circuit circuit;
    std::vector<Form> forms;
    std::vector<Column> columns;
    /// Where it stands in the model, for reports.
    std::string label;
};

struct Parameter {
    Interval bounds;
    /// The first start, if the model gives one.
    std::optional<double> start;
    /// Values at which a term has a kink in this parameter alone. A fit lands on them exactly.
    std::vector<double> kinks;
    /// Parameters whose difference from this one has a kink at 0.
    std::vector<int> fused_with;
    /// If not `none`, the parameter stands for an average over the rows: it enters this averaged
    /// term with the coefficient -average_sign, and its value is the one that makes the term 0.
    int average_of = none;
    double average_sign = 1;
};

/// Minimise `constant` plus the objective terms, subject to the others. Constraints are convex, and
/// include the parameters' bounds.
struct Program {
    std::vector<Parameter> parameters;
    std::vector<Term> terms;
    double constant = 0;

    [[nodiscard]] bool is_convex() const {
        return std::ranges::all_of(terms, [](const Term& term) {
            const Gate& output = term.circuit.back();
            return term.role != Role::Objective || output.is_affine() || output.curvature == Curvature::Convex;
        });
    }
};

} // namespace dcmc::runtime
