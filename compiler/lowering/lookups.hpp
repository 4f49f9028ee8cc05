// Indexing by data. With an indicator column for each value of the index,
//
//     a[g] = sum over k of [g = k] a[k].
//
// Entries that are affine in the parameters make one form. Its indicators are sparse and share no row, so a row costs
// the same however many levels there are. Any other entry is computed in every row.

#pragma once

#include "compiler/lowering/circuit_builder.hpp"

#include <map>

namespace dcmc::compiler {

class Lookups {
public:
    /// It refers to the builder.
    explicit Lookups(CircuitBuilder& builder) : builder_(&builder) {}

    /// The gate that is array[first + offset] in each row. The offset is a gate that depends on no parameter.
    int entry(const std::vector<int>& array, Index first, int offset);

private:
    struct Levels {
        /// The offsets that occur, in order, and the rows of each.
        std::vector<Index> offsets;
        std::vector<std::vector<std::int32_t>> rows;
        /// For each, the column that forms use and the gate that others do, once they are needed.
        Index first_column = none;
        std::vector<int> gates;
    };

    Levels& levels_of(int offset);
    [[nodiscard]] runtime::DataColumn dense_indicator(const std::vector<std::int32_t>& rows) const;
    int column_of(Levels& levels, Index level);
    int gate_of(Levels& levels, Index level);

    CircuitBuilder* builder_;
    std::map<int, Levels> levels_;
    runtime::NonzeroPool pool_;
};

} // namespace dcmc::compiler
