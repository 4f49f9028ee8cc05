// The columns that a variable gets from some rows of a table, before any standardizing. Indicators and the table's
// sparse columns are stored by their nonzeros if they are features, are mostly 0, and the table is not small.

#pragma once

#include "compiler/data/encode/rows.hpp"
#include "runtime/maps/sparse_columns.hpp"

#include <memory>
#include <optional>
#include <utility>
#include <vector>

namespace dcmc::data {

/// The column of `value(r)` for each r below `rows`.
template <typename Value> runtime::Column column_from(Index rows, Value value) {
    std::vector<double> values(rows);
    for (Index r = 0; r < rows; ++r) {
        values[r] = value(r);
    }
    return std::make_shared<const std::vector<double>>(std::move(values));
}

class PlainColumns {
public:
    /// It refers to the table and the rows. `width` is the number of columns that all the variables have.
    PlainColumns(const Table& table, const Rows& rows, Index width, bool allows_new_levels);

    /// Appends the columns that one column of the table becomes.
    void append(const VariableEncoding& variable, const ColumnEncoding& use, std::vector<runtime::DataColumn>& columns);

    /// They sum to 1. Without a variable they are equal.
    [[nodiscard]] runtime::Column weights(const VariableEncoding* variable);

private:
    runtime::DataColumn numbers(const ColumnEncoding& use);
    void append_indicators(const ColumnEncoding& use, std::vector<runtime::DataColumn>& columns) const;

    const Table& table_;
    const Rows& rows_;
    bool has_all_rows_;
    bool is_small_;
    bool allows_new_levels_;
    /// Made when it is first needed.
    std::optional<runtime::SparseRowSelector> selector_;
};

} // namespace dcmc::data
