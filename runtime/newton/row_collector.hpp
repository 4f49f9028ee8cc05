// Collects a Hessian one row at a time: each term of rank one becomes a sparse vector v in phi. It works on any map,
// and costs the square of v's entries, so it suits short rows.

#pragma once

#include "runtime/newton/hessian.hpp"
#include "runtime/scaling/scaled_term.hpp"

#include <functional>
#include <span>

namespace dcmc::runtime {

class RowCollector final : public TermCollector {
public:
    /// Takes sign * v v^T from a row. v is not empty, and its indices may repeat.
    using Sink = std::function<void(Index row, double sign, std::span<const SparseEntry> v)>;

    RowCollector(const ScaledTerm& term, Sink sink) : term_(&term), sink_(std::move(sink)) {}

    void add(const RankOne& rank_one, Index first_row, int thread) override;

private:
    void append_form(int form, Index row, double slope);
    void merge_repeats();

    const ScaledTerm* term_;
    Sink sink_;
    std::vector<SparseEntry> map_row_;
    std::vector<SparseEntry> vector_;
    Vector totals_;
};

/// Calls `add(i, j, value)` on the lower triangle of sign * v v^T.
template <typename Add> void each_lower_product(std::span<const SparseEntry> v, double sign, Add add) {
    for (const SparseEntry& column : v) {
        for (const SparseEntry& row : v) {
            if (row.index >= column.index) {
                add(row.index, column.index, sign * row.value * column.value);
            }
        }
    }
}

} // namespace dcmc::runtime
