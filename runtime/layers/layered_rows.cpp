#include "runtime/layers/layered_rows.hpp"

#include "runtime/layers/products.hpp"
#include "runtime/maps/dense_map.hpp"
#include "runtime/support/invariant.hpp"
#include "runtime/support/random.hpp"

#include <algorithm>
#include <numeric>

namespace dcmc::runtime {

template <typename Number>
LayeredRows<Number>::LayeredRows(const ScaledTerm& term, const LayeredPlan& plan) : rows_(term.rows()) {
    for (const DataSlot& slot : plan.data_slots) {
        columns_.emplace_back(slot.map, slot.column);
    }
    std::ranges::sort(columns_);
    std::vector<Index> order(rows_);
    std::iota(order.begin(), order.end(), 0);
    Random(0).shuffle(std::span(order));

    const Index width = std::ssize(columns_) + 1;
    numbers_.resize(blocks() * width * max_lanes);
    const auto store = [&](Index place, const double* values, Index end) {
        for (Index row = 0; row < end; ++row) {
            numbers_[(row / max_lanes * width + place) * max_lanes + row % max_lanes] =
                static_cast<Number>(values[order[row < rows_ ? row : 0]]);
        }
    };
    Vector whole(rows_);
    for (Index place = 0; place < width - 1; ++place) {
        const auto [map, column] = columns_[place];
        for (Index first = 0; map != none && first < rows_; first += max_lanes) {
            const DenseMap::ConstBlock block = std::as_const(*term.maps[map]).dense()->block(first);
            whole.segment(first, block.rows()) = block.col(column);
        }
        store(place, map == none ? term.source->columns[column]->data() : whole.data(), blocks() * max_lanes);
    }
    store(width - 1, term.weights.data(), rows_);
}

template <typename Number> Index LayeredRows<Number>::lanes(Index block) const {
    return round_up(row_block(block, rows_).lanes, lane_multiple<Number>());
}

template <typename Number> Index LayeredRows<Number>::place_of(const DataSlot& slot) const {
    const auto found = std::ranges::lower_bound(columns_, std::pair(slot.map, slot.column));
    DCMC_INVARIANT(found != columns_.end() && *found == std::pair(slot.map, slot.column));
    return found - columns_.begin();
}

template class LayeredRows<float>;
template class LayeredRows<double>;

} // namespace dcmc::runtime
