#include "runtime/maps/sparse_columns.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

namespace dcmc::runtime {
namespace {

/// The entries in a pool's array, unless one column needs more: enough that allocating them costs nothing beside
/// filling them.
constexpr Index chunk_entries = Index{1} << 16U;

} // namespace

/// Its arrays are left uninitialised, so that room which is never filled takes no memory.
struct NonzeroPool::Chunk {
    explicit Chunk(Index entries)
        : size(entries), rows(std::make_unique_for_overwrite<std::int32_t[]>(entries)), // NOLINT(*-c-arrays)
          values(std::make_unique_for_overwrite<double[]>(entries)) {}                  // NOLINT(*-c-arrays)

    Index size;
    std::unique_ptr<std::int32_t[]> rows; // NOLINT(*-c-arrays)
    std::unique_ptr<double[]> values;     // NOLINT(*-c-arrays)
};

NonzeroPool::Room NonzeroPool::make_room(Index most_entries) {
    if (chunk_ == nullptr || used_ + most_entries >= chunk_->size) {
        chunk_ = std::make_shared<Chunk>(std::max(most_entries + 1, chunk_entries));
        used_ = 0;
    }
    return {&chunk_->rows[used_], &chunk_->values[used_]};
}

SparseColumn NonzeroPool::take(Index entries, double shift) {
    const Index first = std::exchange(used_, used_ + std::max<Index>(entries, 1));
    const auto size = static_cast<std::size_t>(entries);
    return {{&chunk_->rows[first], size}, {&chunk_->values[first], size}, shift, chunk_};
}

SparseRowSelector::SparseRowSelector(std::span<const Index> rows, Index all_rows)
    : first_place_(all_rows, none), next_place_(rows.size()),
      is_rising_(std::ranges::adjacent_find(rows, std::greater_equal()) == rows.end()) {
    for (auto place = static_cast<std::int32_t>(rows.size()) - 1; place >= 0; --place) {
        next_place_[place] = std::exchange(first_place_[rows[place]], place);
    }
}

SparseColumn SparseRowSelector::select(const SparseColumn& column) {
    return is_rising_ ? filter(column) : gather(column);
}

SparseColumn SparseRowSelector::filter(const SparseColumn& column) {
    const auto [rows, values] = pool_.make_room(std::ssize(column.rows));
    Index kept = 0;
    // Each entry is written, and the next overwrites it unless it is kept: a branch here could not be predicted.
    for (std::size_t k = 0; k < column.rows.size(); ++k) {
        rows[kept] = first_place_[column.rows[k]];
        values[kept] = column.values[k];
        kept += rows[kept] == none ? 0 : 1;
    }
    return pool_.take(kept, column.shift);
}

SparseColumn SparseRowSelector::gather(const SparseColumn& column) {
    std::vector<std::pair<std::int32_t, double>> entries;
    for (std::size_t k = 0; k < column.rows.size(); ++k) {
        for (std::int32_t place = first_place_[column.rows[k]]; place != none; place = next_place_[place]) {
            entries.emplace_back(place, column.values[k]);
        }
    }
    std::ranges::sort(entries);
    const auto [rows, values] = pool_.make_room(std::ssize(entries));
    for (std::size_t k = 0; k < entries.size(); ++k) {
        rows[k] = entries[k].first;
        values[k] = entries[k].second;
    }
    return pool_.take(std::ssize(entries), column.shift);
}

Moments moments_of(const SparseColumn& column, const std::vector<double>& weights, long double total_weight) {
    // The weight of the rows that are not stored is a difference, and so is found with more digits.
    long double unstored_weight = total_weight;
    double sum = 0;
    for (std::size_t k = 0; k < column.rows.size(); ++k) {
        unstored_weight -= weights[column.rows[k]];
        sum += weights[column.rows[k]] * column.values[k];
    }
    const auto total = static_cast<double>(total_weight);
    const double mean = sum / total;
    double squares = std::max(static_cast<double>(unstored_weight), 0.0) * mean * mean;
    for (std::size_t k = 0; k < column.rows.size(); ++k) {
        const double centred = column.values[k] - mean;
        squares += weights[column.rows[k]] * centred * centred;
    }
    return {column.shift + mean, std::sqrt(squares / total)};
}

} // namespace dcmc::runtime
