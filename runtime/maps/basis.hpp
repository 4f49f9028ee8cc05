// The matrix B in which a term's forms are stated. In row i, a form in the parameters theta is
//
//     sum over its entries of  B[i, column] * coefficient * theta[parameter].
//
// For a loss, B is the columns of the data. For like summands of a penalty it is the identity, so that each row has
// entries of its own. B holds the user's numbers as they are. The solver works on a standardized `LinearMap` of it.

#pragma once

#include "runtime/maps/data_column.hpp"
#include "runtime/maps/linear_map.hpp"

#include <memory>
#include <span>
#include <vector>

namespace dcmc::runtime {

struct FormEntry {
    /// A column of the basis, or `none` for its column of ones.
    int column = none;
    int parameter = none;
    double coefficient = 1;

    bool operator==(const FormEntry&) const = default;
};

/// Entries in order of column.
using Form = std::vector<FormEntry>;

/// A derivative that is a sum: its value, and the sum of the absolute values of its terms.
struct Slope {
    double net = 0;
    double gross = 0;
};

/// A column of a standardized map is (the basis's column - centre) / scale.
struct ColumnScaling {
    double centre = 0;
    double scale = 1;
    /// The deviation over the spread of the middle rows, if outliers have inflated it. Otherwise 1.
    double inflation = 1;
};

struct StandardizedMap {
    std::unique_ptr<LinearMap> map;
    /// For each column that was asked for. If any is centred, the first is the column of ones.
    std::vector<ColumnScaling> scalings;
};

class Basis {
public:
    Basis() = default;
    Basis(const Basis&) = delete;
    Basis& operator=(const Basis&) = delete;
    virtual ~Basis() = default;

    /// Without the column of ones.
    [[nodiscard]] virtual Index columns() const = 0;

    /// Its columns, if it stores them densely. Otherwise it is empty.
    [[nodiscard]] virtual std::span<const Column> dense_columns() const { return {}; }

    /// Its columns, if they are data and some of them are sparse. Otherwise it is empty.
    [[nodiscard]] virtual std::span<const DataColumn> mixed_columns() const { return {}; }

    /// Whether row i has a 1 in column i, and 0 elsewhere.
    [[nodiscard]] virtual bool is_identity() const { return false; }

    /// The values of a form in the rows of a block. It shares no arithmetic with the standardized maps.
    virtual void apply(const Form& form, std::span<const double> theta, RowBlock block, double* values) const = 0;

    /// The sum of the absolute values of the form's terms, for parameters of these sizes.
    virtual void apply_absolute(const Form& form, std::span<const double> sizes, RowBlock block,
                                double* values) const = 0;

    /// Adds the derivative of sum_rows adjoint * form in each parameter.
    virtual void add_slopes(const Form& form, RowBlock block, const double* adjoints,
                            std::span<Slope> slopes) const = 0;

    /// The basis of these rows, with the same columns.
    [[nodiscard]] virtual std::shared_ptr<const Basis> select_rows(std::span<const Index> rows) const = 0;

    /// Whether a row is known to be 0 in all of these columns, which are in order.
    [[nodiscard]] virtual bool is_zero_in(Index row, std::span<const int> columns) const = 0;

    /// The map of these columns, which are in order. The weights are the rows'.
    [[nodiscard]] virtual StandardizedMap standardize(std::span<const int> columns,
                                                      const std::vector<double>& weights) const = 0;
};

/// Dense columns, and the column of ones.
std::shared_ptr<const Basis> dense_basis(std::vector<Column> columns);

/// Columns of either storage, with so many rows, and the column of ones.
std::shared_ptr<const Basis> data_basis(std::vector<DataColumn> columns, Index rows);

/// The identity matrix. It has no column of ones.
std::shared_ptr<const Basis> identity_basis(Index rows);

} // namespace dcmc::runtime
