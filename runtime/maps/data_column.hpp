// A column of the data, stored in full or by its nonzeros. A standardized sparse column keeps its pattern: its mean
// goes into a shift that every row shares.

#pragma once

#include "runtime/support/index.hpp"

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

namespace dcmc::runtime {

/// One number for each row.
using Column = std::shared_ptr<const std::vector<double>>;

/// The numbers in these rows.
Column select_rows(const Column& column, std::span<const Index> rows);

/// Every row holds `shift`, and row rows[k] holds values[k] on top of that.
struct SparseColumn {
    /// In rising order.
    std::span<const std::int32_t> rows;
    std::span<const double> values;
    double shift = 0;
    /// Keeps the two arrays alive. Many columns may share one.
    std::shared_ptr<const void> owner;
};

struct DataColumn {
    /// If it is null, the column is `sparse`.
    Column dense;
    SparseColumn sparse;

    /// The column with a number for each of its rows. A sparse one is copied.
    [[nodiscard]] Column in_full(Index rows) const;
};

} // namespace dcmc::runtime
