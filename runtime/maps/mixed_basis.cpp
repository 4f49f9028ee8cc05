// The basis of data columns of which some are sparse. A call costs a search in each sparse column, and then follows its
// nonzeros, so it is best made on all rows at once.

#include "runtime/maps/basis.hpp"
#include "runtime/maps/sparse_columns.hpp"
#include "runtime/support/lanes.hpp"

#include <algorithm>
#include <cmath>

namespace dcmc::runtime {
namespace {

class MixedBasis final : public Basis {
public:
    MixedBasis(std::vector<DataColumn> columns, Index rows) : columns_(std::move(columns)), rows_(rows) {}

private:
    [[nodiscard]] Index columns() const override { return std::ssize(columns_); }
    [[nodiscard]] std::span<const DataColumn> mixed_columns() const override { return columns_; }
    [[nodiscard]] bool is_zero_in(Index, std::span<const int>) const override { return false; }

    /// Calls `visit(lane, number)` for the numbers that the column stores in the block, and returns its shift.
    template <typename Visit> double each_stored(int column, RowBlock block, Visit visit) const {
        if (column == none) {
            return 1;
        }
        const auto& [dense, sparse] = columns_[column];
        if (dense != nullptr) {
            const double* numbers = dense->data() + block.first;
            for (Index i = 0; i < block.lanes; ++i) {
                visit(i, numbers[i]);
            }
            return 0;
        }
        const auto place_of = [rows = sparse.rows](Index row) {
            return std::ranges::lower_bound(rows, row) - rows.begin();
        };
        const Index end = block.first + block.lanes;
        const Index last = end == rows_ ? std::ssize(sparse.rows) : place_of(end);
        for (Index k = block.first == 0 ? 0 : place_of(block.first); k < last; ++k) {
            visit(sparse.rows[k] - block.first, sparse.values[k]);
        }
        return sparse.shift;
    }

    /// values = the sum over the entries of size(coefficient * theta) * size(column).
    template <typename Size>
    void combine(const Form& form, std::span<const double> theta, RowBlock block, double* values, Size size) const {
        fill_lanes(values, block.lanes, 0.0);
        double shared = 0;
        for (const FormEntry& entry : form) {
            if (const double factor = size(entry.coefficient * theta[entry.parameter]); factor != 0) {
                shared += factor * size(each_stored(entry.column, block,
                                                    [=](Index i, double x) { values[i] += factor * size(x); }));
            }
        }
        each_lane(block.lanes, [=](Index i) { values[i] += shared; });
    }

    void apply(const Form& form, std::span<const double> theta, RowBlock block, double* values) const override {
        combine(form, theta, block, values, [](double x) { return x; });
    }

    void apply_absolute(const Form& form, std::span<const double> sizes, RowBlock block,
                        double* values) const override {
        combine(form, sizes, block, values, [](double x) { return std::abs(x); });
    }

    void add_slopes(const Form& form, RowBlock block, const double* adjoints, std::span<Slope> slopes) const override {
        const Slope ones{lane_sum(block.lanes, [=](Index i) { return adjoints[i]; }),
                         lane_sum(block.lanes, [=](Index i) { return std::abs(adjoints[i]); })};
        for (const FormEntry& entry : form) {
            Slope own;
            const double shift = each_stored(entry.column, block, [&](Index i, double x) {
                own.net += adjoints[i] * x;
                own.gross += std::abs(adjoints[i] * x);
            });
            slopes[entry.parameter].net += entry.coefficient * (own.net + shift * ones.net);
            slopes[entry.parameter].gross += std::abs(entry.coefficient) * (own.gross + std::abs(shift) * ones.gross);
        }
    }

    [[nodiscard]] std::shared_ptr<const Basis> select_rows(std::span<const Index> rows) const override {
        SparseRowSelector selector(rows, rows_);
        std::vector<DataColumn> selected(columns_.size());
        std::ranges::transform(columns_, selected.begin(), [&](const DataColumn& column) {
            return column.dense != nullptr ? DataColumn{runtime::select_rows(column.dense, rows)}
                                           : DataColumn{.sparse = selector.select(column.sparse)};
        });
        return data_basis(std::move(selected), std::ssize(rows));
    }

    /// A standardized map is dense, so the chosen columns are written out in full.
    [[nodiscard]] StandardizedMap standardize(std::span<const int> chosen,
                                              const std::vector<double>& weights) const override {
        std::vector<Column> full(columns_.size());
        for (const int column : chosen) {
            if (column != none) {
                full[column] = columns_[column].in_full(rows_);
            }
        }
        return dense_basis(std::move(full))->standardize(chosen, weights);
    }

    std::vector<DataColumn> columns_;
    Index rows_;
};

} // namespace

std::shared_ptr<const Basis> data_basis(std::vector<DataColumn> columns, Index rows) {
    if (std::ranges::any_of(columns, [](const DataColumn& column) { return column.dense == nullptr; })) {
        return std::make_shared<const MixedBasis>(std::move(columns), rows);
    }
    std::vector<Column> dense(columns.size());
    std::ranges::transform(columns, dense.begin(), [](DataColumn& column) { return std::move(column.dense); });
    return dense_basis(std::move(dense));
}

} // namespace dcmc::runtime
