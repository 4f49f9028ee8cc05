// What the compiler hands to the runtime:
//
//     minimise      constant + sum over the objective's terms of  sum_rows weight * output
//     subject to    output <= 0, or output == 0, in each row of the other terms,
//
// where a term's output is its circuit, on the row's columns and on linear forms in the parameters (see basis.hpp).

#pragma once

#include "runtime/circuit/circuit.hpp"
#include "runtime/maps/basis.hpp"

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace dcmc::runtime {

enum class Role {
    /// Adds sum_rows weight * output to the objective.
    Objective,
    /// output <= 0.
    Inequality,
    /// output == 0.
    Equality,
};

/// What a term's rows stand for. It decides nothing about how they are stored or evaluated.
enum class RowKind {
    /// The rows of the data. They are a sample: they have moments, share their units, and some can stand in for all.
    Observations,
    /// Like summands of a regularizer, or like entries of a constraint. Each counts, and has its own units.
    Summands,
};

/// One circuit applied to many rows.
struct Term {
    Role role = Role::Objective;
    RowKind kind = RowKind::Summands;
    /// The constraint holds for sum_rows weight * output, rather than for each row.
    bool averaged = false;
    Index rows = 0;
    Column weights;
    Circuit circuit;
    /// What the circuit's Form gates read, and the matrix that their entries refer to.
    std::vector<Form> forms;
    std::shared_ptr<const Basis> basis;
    /// What its Column gates read.
    std::vector<Column> columns;
    /// Where it stands in the model, for reports.
    std::string label;
    /// An equality with kinks is two inequalities, h <= 0 and -h <= 0, for no convex model keeps both of its sides.
    bool is_half_of_equality = false;

    [[nodiscard]] bool is_observed() const { return kind == RowKind::Observations; }
    [[nodiscard]] bool is_constraint() const { return role != Role::Objective; }

    void keep_rows(std::span<const Index> kept);
    /// Whether it is a constraint, and not only of bounds on single parameters.
    [[nodiscard]] bool is_other_than_bounds() const;

    /// Whether its sum is a convex function, or its rows define a convex set.
    [[nodiscard]] bool is_convex() const;
};

struct Parameter {
    Interval bounds;
    /// The first start, if the model gives one.
    std::optional<double> start;
    /// Its value at a point inside the domain, once a solve has found one: see search/inner_point.hpp.
    std::optional<double> inner;
    /// Values at which a term has a kink in this parameter alone. A fit lands on them exactly.
    std::vector<double> kinks;
    /// Parameters that share this number reach such a kink together, as the entries of a norm do.
    int norm = none;
    /// Parameters whose difference from this one has a kink at 0.
    std::vector<int> fused_with;
    /// If not `none`, the parameter stands for an average over the rows: it enters this averaged
    /// term with the coefficient -average_sign, and its value is the one that makes the term 0.
    int average_of = none;
    double average_sign = 1;
};

/// The constraints include the parameters' bounds.
struct Program {
    std::vector<Parameter> parameters;
    std::vector<Term> terms;
    double constant = 0;

    /// The share of the data's weight, that with the highest loss, which the objective leaves out: see trimming.hpp.
    double trimmed_share = 0;
    /// The expressions whose domains are not proved, as the model writes them.
    std::map<int, std::string> guards;

    /// Whether the objective and the feasible set both are.
    [[nodiscard]] bool is_convex() const;

    [[nodiscard]] bool has_convex_constraints() const;

    [[nodiscard]] bool has_guards() const;

    /// Whether the terms over the data are, whatever the penalties.
    [[nodiscard]] bool has_convex_loss() const;

    /// The rows of the data, or 0.
    [[nodiscard]] Index observations() const;

    /// The place of the objective's term over the data, or `none`.
    [[nodiscard]] int loss() const;

    /// Asserts what the runtime relies on: that sizes agree, and that indices are in order and in range.
    void check_invariants() const;
};

/// Whether the value is one of the parameter's bounds or kinks.
bool is_on_landmark(const Parameter& parameter, double value);

/// The indicator of a constraint with this role.
const Atom& indicator_of(Role role);

} // namespace dcmc::runtime
