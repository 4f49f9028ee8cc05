#pragma once

#include "runtime/circuit/derivative_plan.hpp"
#include "runtime/circuit/program.hpp"
#include "runtime/scaling/units.hpp"
#include "runtime/support/linear_algebra.hpp"

namespace dcmc::runtime {

/// Centred and scaled data columns that some forms share. Each block of rows is contiguous.
class Design {
public:
    using Block = Eigen::Map<Matrix, Eigen::Aligned16, Eigen::OuterStride<>>;
    using ConstBlock = Eigen::Map<const Matrix, Eigen::Aligned16, Eigen::OuterStride<>>;

    /// The design of forms that read no data: one column of ones, which is not stored.
    Design() = default;
    Design(Index rows, Index columns);

    [[nodiscard]] bool is_constant() const { return values_.size() == 0; }
    [[nodiscard]] Index columns() const { return columns_; }

    /// The block that starts at row `first`.
    [[nodiscard]] ConstBlock block(Index first) const;
    Block block(Index first);

private:
    Index rows_ = 0;
    Index columns_ = 1;
    Index stride_ = 0;
    Vector values_;
};

/// Where a form's coefficients lie in beta.
struct FormPlace {
    int design = none;
    Index offset = 0;
};

/// A term in internal coordinates. With beta = coefficients * phi, a form over the data is a design
/// times its part of beta. Any other form is its part of beta, which has an entry for each row.
struct ScaledTerm {
    const Term* term = nullptr;
    /// The term's circuit. A constraint on each row ends in its indicator.
    DerivativePlan plan;
    std::vector<Design> designs;
    std::vector<FormPlace> forms;
    SparseMatrix coefficients;
    std::vector<Moments> moments;
    /// The unit of each gate's arguments, in a column. Over the data, one row serves all rows.
    Matrix units;
    /// The unit of the output, likewise.
    Vector output_units;
    /// The weight of each row in the internal objective.
    Vector weights;

    [[nodiscard]] Index rows() const { return term->rows; }
    [[nodiscard]] bool is_constraint() const { return term->role != Role::Objective; }
    [[nodiscard]] double unit(int gate, Index row) const { return units(term->over_data ? 0 : row, gate); }
    [[nodiscard]] double output_unit(Index row) const { return output_units[term->over_data ? 0 : row]; }
};

/// A program in coordinates phi where a step of 1 changes the objective by about 1, whatever the
/// units of the data. It refers to the program, which must outlive it.
struct Problem {
    explicit Problem(const Program& source);

    const Program* program;
    std::vector<ScaledTerm> terms;
    /// theta = to_parameters * phi, and its inverse.
    SparseMatrix to_parameters;
    SparseMatrix to_internal;
    /// The unit of each parameter.
    Vector parameter_units;
    /// The deviation in each coordinate that gives every form a deviation of about 1.
    Vector spread;
    /// The model's objective is program->constant + objective_unit * (the internal objective).
    double objective_unit = 1;
    /// The internal objective is nowhere lower.
    double floor = 0;
    bool has_constraints = false;

    [[nodiscard]] Index size() const { return to_parameters.rows(); }
    [[nodiscard]] double reported(double internal) const { return program->constant + objective_unit * internal; }
};

/// The indicator of a constraint with this role.
const Atom& indicator_of(Role role);

} // namespace dcmc::runtime
