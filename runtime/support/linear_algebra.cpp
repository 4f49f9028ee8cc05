#include "runtime/support/linear_algebra.hpp"

#include "runtime/support/invariant.hpp"

#include <map>

namespace dcmc::runtime {

SparseMatrix sparse_matrix(Index rows, Index columns, const std::vector<Triplet>& entries) {
    SparseMatrix matrix(rows, columns);
    if (!entries.empty()) {
        matrix.setFromTriplets(entries.begin(), entries.end());
        matrix.prune([](Index, Index, double value) { return value != 0; });
    }
    return matrix;
}

SparseMatrix pruned_product(const SparseMatrix& a, const SparseMatrix& b) {
    DCMC_INVARIANT(a.cols() == b.rows());
    // A few roundings of the summands. What is left of a sum below that would only fill the matrix.
    constexpr double cancelled = 1e-15;
    struct Total {
        double sum = 0;
        double size = 0;
    };
    std::vector<Triplet> entries;
    std::map<Index, Total> totals;
    for (Index row = 0; row < a.rows(); ++row) {
        totals.clear();
        for (SparseMatrix::InnerIterator left(a, row); left; ++left) {
            for (SparseMatrix::InnerIterator right(b, left.col()); right; ++right) {
                Total& total = totals[right.col()];
                total.sum += left.value() * right.value();
                total.size += std::abs(left.value() * right.value());
            }
        }
        for (const auto& [column, total] : totals) {
            if (std::abs(total.sum) > cancelled * total.size) {
                entries.emplace_back(row, column, total.sum);
            }
        }
    }
    return sparse_matrix(a.rows(), b.cols(), entries);
}

} // namespace dcmc::runtime
