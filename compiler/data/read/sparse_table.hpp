// The columns of a table that are stored by their nonzeros. Those of one matrix share its arrays.

#pragma once

#include "compiler/data/read/cells.hpp"
#include "runtime/maps/data_column.hpp"

namespace dcmc::data {

/// A nonzero takes 12 bytes against a dense cell's 8, and is read several times more slowly, as it needs its row. So a
/// column is dense if it has fewer rows than this for each nonzero.
inline constexpr Index least_rows_per_nonzero = 3;

inline bool is_better_dense(Index nonzeros, Index rows) {
    return least_rows_per_nonzero * nonzeros > rows;
}

/// Of a column without `numbers`. Nothing is copied.
inline runtime::SparseColumn nonzeros_of(const TableColumn& column) {
    const CompressedColumns& matrix = *column.matrix;
    const std::int64_t first = matrix.starts[column.matrix_column];
    const auto count = static_cast<std::size_t>(matrix.starts[column.matrix_column + 1] - first);
    return {{matrix.row_indices.data() + first, count}, {matrix.values.data() + first, count}, 0, column.matrix};
}

/// Gives every column its `numbers`.
void write_out_in_full(Table& table);

} // namespace dcmc::data
