// One scalar circuit for a whole model, in a normal form. Equal gates are one, constants are folded, and all that is
// linear in the parameters collects in forms:
//
//     form = sum of column * coefficient * parameter.
//
// Whatever reads data alone is computed into a column as soon as it meets a parameter, so that the column's true range
// can prove signs. Each gate gets its range and its curvature as it is made (see runtime/circuit/circuit.hpp).

#pragma once

#include "compiler/graph/dataset.hpp"
#include "compiler/graph/graph.hpp"
#include "compiler/graph/hashing.hpp"
#include "runtime/maps/sparse_columns.hpp"

#include <map>
#include <optional>
#include <unordered_map>

namespace dcmc::compiler {

using runtime::Gate;
using runtime::Summand;

/// constant + the summands.
struct Linear {
    double constant = 0;
    std::vector<Summand> summands;
};

/// It numbers the columns of the data first, and then those that it computes. Forms and Column gates use those numbers.
class CircuitBuilder {
public:
    /// `bounds` has an entry for each parameter, or none at all. The data must outlive the builder.
    explicit CircuitBuilder(const Dataset* data = nullptr, std::vector<runtime::Interval> bounds = {});

    /// Leaves log, sqrt, powers and divisors unguarded, whatever their arguments.
    bool trusts_domains = false;

    /// While a branch is built: the Column gate that is 1 in its rows and 0 in the others. Data need be finite only in
    /// those, and the others take the value of one of them.
    int branch = none;

    /// New gates are put down to this node, and faults to its span.
    void set_origin(int node, Span span);
    [[noreturn]] void fail(std::string cause, std::string remedy = {}) const;
    [[noreturn]] void fail_at_limit(std::string cause, std::string remedy = {}) const;

    int constant(double value);
    int input(Index column);
    /// The entries may come in any order, and may repeat or be 0.
    int linear(runtime::Form entries);
    /// `range` is for a parameter that the bounds do not list.
    int parameter(int index, runtime::Interval range = {});
    int sum(double constant, const std::vector<Summand>& summands);
    // NOLINTNEXTLINE(misc-no-recursion): see `collect`
    int scaled(double scale, int gate, double constant = 0) { return sum(constant, {{scale, gate}}); }
    int product(int a, int b) { return sum(0, {{1, a, b}}); }
    int apply(const runtime::Atom& atom, std::vector<int> arguments, double exponent = 0);

    /// An atom whose argument varies, and is not proved to lie in its domain.
    int apply_guarded(const runtime::Atom& atom, int argument, double exponent);

    /// The gate in the rows of the branch, and the number in the others.
    int in_branch_or(int gate, double number);
    /// Repeated pieces are dropped, and those that depend on no parameter become one, which comes last.
    int maximum(const std::vector<int>& arguments);

    /// The Constant or Column gate with the values of a gate that depends on no parameter.
    int known(int gate);

    /// Returns the number of the first.
    Index add_columns(std::vector<runtime::DataColumn> columns);

    /// The same for the indicators of an index. A form on them stays one form when a column multiplies it.
    Index add_indicators(std::vector<runtime::DataColumn> columns);

    /// The Constant or Column gate with these values, which must be finite in the branch.
    int known_from(std::vector<double> values);

    /// The value in each row of a gate that depends on no parameter.
    runtime::Column values_of(int gate);

    /// For each row, whether it is in the branch.
    [[nodiscard]] std::vector<bool> rows_of_branch() const;

    /// The gate as a sum with every inner sum multiplied out, except under a product.
    [[nodiscard]] Linear flattened(int gate) const;

    /// The gates that `root` depends on, in an order of evaluation that its structure alone decides.
    [[nodiscard]] std::vector<int> dependencies_of(int root) const;
    /// These gates, renumbered from 0. Forms and columns keep the builder's numbers.
    [[nodiscard]] runtime::Circuit circuit_of(const std::vector<int>& dependencies) const;
    /// The term that evaluates `root` in each row of the data. Its gates follow `dependencies_of`.
    [[nodiscard]] runtime::Term data_term(int root) const;

    const Gate& operator[](int gate) const { return gates_[gate]; }
    [[nodiscard]] int size() const { return static_cast<int>(gates_.size()); }
    [[nodiscard]] std::optional<double> value_of(int gate) const;
    [[nodiscard]] bool uses_rows(int gate) const { return uses_rows_[gate]; }
    [[nodiscard]] int origin(int gate) const { return origins_[gate]; }
    [[nodiscard]] const runtime::Form& form(int gate) const { return forms_[gates_[gate].input]; }
    [[nodiscard]] const runtime::DataColumn& stored(int column) const;
    /// The values of a Column gate, one for each row.
    [[nodiscard]] runtime::Column column(int gate) const { return stored(gates_[gate].input).in_full(data_->rows); }
    [[nodiscard]] const std::vector<runtime::Interval>& bounds() const { return bounds_; }
    [[nodiscard]] const Dataset& data() const { return *data_; }

private:
    /// A sum in the making, sorted by what its parts depend on.
    struct Parts {
        double constant = 0;
        std::vector<Summand> known;
        std::vector<Summand> varying;
        /// scale * form * second, where `second` is `none` or a column that can join the form's columns.
        std::vector<Summand> forms;
    };

    int intern(Gate gate);
    int form_gate(runtime::Form form);
    runtime::Interval range_of(const runtime::Form& form);
    runtime::Interval range_of(int column);
    /// It sets `is_filled` if rows outside the branch had no value.
    [[nodiscard]] runtime::DataColumn compute(int gate, bool& is_filled) const;

    /// Fills the rows outside the branch that are not finite. Returns the first such row inside it, or `none`.
    Index fill_outside_branch(std::vector<double>& values) const;
    [[nodiscard]] bool is_on_indicators(int gate) const;
    int form_times_column(int gate, int factor);
    void count_filled(const std::vector<int>& dependencies) const;
    /// `places_`, with room for every column.
    [[nodiscard]] std::span<int> column_places() const;
    [[nodiscard]] Linear view(int gate) const;
    void collect(Summand summand, Parts& parts);
    void collect_product(Summand summand, Parts& parts);
    void merge_forms(Parts& parts);
    int plain_sum(double constant, std::vector<Summand> summands);
    [[nodiscard]] bool are_opposed(int a, int b) const;
    [[noreturn]] void fail_in_row(int gate, Index row) const;

    const Dataset* data_;
    std::vector<runtime::Interval> bounds_;
    runtime::Circuit gates_;
    std::vector<bool> uses_rows_;
    std::vector<int> origins_;
    std::vector<runtime::Form> forms_;
    std::vector<runtime::DataColumn> computed_columns_;
    /// Of the columns whose ranges have been needed.
    std::unordered_map<int, runtime::Interval> column_ranges_;
    /// Scratch with an entry for each column, which is `none` between uses.
    mutable std::vector<int> places_;
    /// The numbers in the sparse columns that have been filled in.
    mutable Index filled_ = 0;
    HashIndex by_hash_;
    /// By the gate, and by the branch if that mattered.
    std::map<std::pair<int, int>, int> computed_;
    /// For each column, whether it is an indicator of an index, or a multiple of one. And those multiples.
    std::vector<bool> is_indicator_;
    std::map<std::pair<int, int>, int> indicator_products_;
    runtime::NonzeroPool pool_;
    /// The span of the node that made each gate that reads data alone.
    std::unordered_map<int, Span> data_spans_;
    int origin_ = none;
    Span span_;
};

} // namespace dcmc::compiler
