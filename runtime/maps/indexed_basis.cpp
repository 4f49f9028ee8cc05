// The identity matrix, and selections of its rows: row i has a 1 in column index[i], and 0 elsewhere. Applying it
// gathers, and its transpose scatters.

#include "runtime/maps/basis.hpp"
#include "runtime/support/invariant.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numeric>

namespace dcmc::runtime {
namespace {

class IndexedMap final : public LinearMap {
public:
    /// A row whose index is `none` is 0.
    IndexedMap(std::vector<int> index, Index columns) : index_(std::move(index)), columns_(columns) {}

private:
    [[nodiscard]] Index columns() const override { return columns_; }

    void apply(RowBlock block, Index count, Strided<const double> betas, Strided<double> values) const override {
        const int* index = index_.data() + block.first;
        for (Index f = 0; f < count; ++f) {
            for (Index i = 0; i < block.lanes; ++i) {
                values[f][i] = index[i] == none ? 0 : betas[f][index[i]];
            }
        }
    }

    void add_transposed(RowBlock block, Index count, Strided<const double> adjoints,
                        Strided<double> gradients) const override {
        const int* index = index_.data() + block.first;
        for (Index f = 0; f < count; ++f) {
            for (Index i = 0; i < block.lanes; ++i) {
                if (index[i] != none) {
                    gradients[f][index[i]] += adjoints[f][i];
                }
            }
        }
    }

    void apply_absolute(RowBlock block, const double* beta, double* values) const override {
        apply(block, 1, {beta}, {values});
    }

    void add_absolute_transposed(RowBlock block, const double* factors, double* totals) const override {
        add_transposed(block, 1, {factors}, {totals});
    }

    void select_row(Index row, std::vector<SparseEntry>& entries) const override {
        entries.clear();
        if (index_[row] != none) {
            entries.push_back({index_[row], 1});
        }
    }

    std::vector<int> index_;
    Index columns_;
};

class IndexedBasis final : public Basis {
public:
    IndexedBasis(std::vector<int> index, Index columns) : index_(std::move(index)), columns_(columns) {}

private:
    [[nodiscard]] Index columns() const override { return columns_; }

    [[nodiscard]] bool is_identity() const override {
        return std::ssize(index_) == columns_ && std::ranges::is_sorted(index_, std::less_equal());
    }

    /// Calls `visit(lane, entry)` for the entries of the form in each row of the block.
    template <typename Visit> void each_entry(const Form& form, RowBlock block, Visit visit) const {
        auto entry = form.begin();
        for (Index i = 0; i < block.lanes; ++i) {
            const int column = index_[block.first + i];
            // Where the rows are in order, each one's entries begin where those of the last one ended.
            if ((entry != form.end() && entry->column < column) ||
                (entry != form.begin() && std::prev(entry)->column >= column)) {
                entry = std::ranges::lower_bound(form, column, {}, &FormEntry::column);
            }
            for (; entry != form.end() && entry->column == column; ++entry) {
                visit(i, *entry);
            }
        }
    }

    void apply(const Form& form, std::span<const double> theta, RowBlock block, double* values) const override {
        std::fill_n(values, block.lanes, 0.0);
        each_entry(form, block,
                   [&](Index i, const FormEntry& entry) { values[i] += entry.coefficient * theta[entry.parameter]; });
    }

    void apply_absolute(const Form& form, std::span<const double> sizes, RowBlock block,
                        double* values) const override {
        std::fill_n(values, block.lanes, 0.0);
        each_entry(form, block, [&](Index i, const FormEntry& entry) {
            values[i] += std::abs(entry.coefficient * sizes[entry.parameter]);
        });
    }

    void add_slopes(const Form& form, RowBlock block, const double* adjoints, std::span<Slope> slopes) const override {
        each_entry(form, block, [&](Index i, const FormEntry& entry) {
            slopes[entry.parameter].net += entry.coefficient * adjoints[i];
            slopes[entry.parameter].gross += std::abs(entry.coefficient * adjoints[i]);
        });
    }

    [[nodiscard]] std::shared_ptr<const Basis> select_rows(std::span<const Index> rows) const override {
        std::vector<int> selected(rows.size());
        std::ranges::transform(rows, selected.begin(), [&](Index row) { return index_[row]; });
        return std::make_shared<const IndexedBasis>(std::move(selected), columns_);
    }

    [[nodiscard]] bool is_zero_in(Index row, std::span<const int> chosen) const override {
        return !std::ranges::binary_search(chosen, index_[row]);
    }

    /// Its entries are 0 and 1 already.
    [[nodiscard]] StandardizedMap standardize(std::span<const int> chosen, const std::vector<double>&) const override {
        DCMC_INVARIANT(chosen.empty() || chosen.front() != none);
        std::vector<int> places(index_.size());
        std::ranges::transform(index_, places.begin(), [&](int column) {
            const auto place = std::ranges::lower_bound(chosen, column);
            return place != chosen.end() && *place == column ? static_cast<int>(place - chosen.begin()) : none;
        });
        return {std::make_unique<IndexedMap>(std::move(places), std::ssize(chosen)),
                std::vector<ColumnScaling>(chosen.size())};
    }

    std::vector<int> index_;
    Index columns_;
};

} // namespace

std::shared_ptr<const Basis> identity_basis(Index rows) {
    std::vector<int> index(rows);
    std::iota(index.begin(), index.end(), 0);
    return std::make_shared<const IndexedBasis>(std::move(index), rows);
}

} // namespace dcmc::runtime
