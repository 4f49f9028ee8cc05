// The forms of a term over the data, with their entries sorted by how their columns are stored.

#pragma once

#include "runtime/design/column_products.hpp"
#include "runtime/design/form_map.hpp"

namespace dcmc::runtime::linear {

struct DenseEntry {
    /// Among the dense columns.
    int column = 0;
    int parameter = none;
    double coefficient = 0;
};

struct SparseColumnEntry {
    const std::int32_t* rows = nullptr;
    const double* values = nullptr;
    int count = 0;
    int parameter = none;
    double coefficient = 0;
    /// What is left of the column's shift after centring.
    double shift = 0;

    /// The sum of x * in_rows over the stored numbers x.
    [[nodiscard]] double dot(const double* in_rows) const { return sparse_dot(rows, values, count, in_rows); }
};

struct DataForm {
    std::vector<DenseEntry> dense;
    std::vector<SparseColumnEntry> sparse;
};

struct DataForms {
    Index rows = 0;
    int threads = 1;
    /// The first is the column of ones.
    std::vector<CentredColumn> columns;
    std::vector<DataForm> forms;
};

/// Adds A^T C A. The shifts of sparse columns are left out unless all places are dense.
void assemble_data(const DataForms& data, const RowCurvature& curvature, Assembly& assembly);

void count_data_work(const DataForms& data, const RowCurvature& curvature, const Layout& layout, Shortcuts shortcuts,
                     AssemblyWork& work);

} // namespace dcmc::runtime::linear
