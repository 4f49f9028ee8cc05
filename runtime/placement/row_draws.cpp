#include "runtime/placement/row_draws.hpp"

#include <numeric>

namespace dcmc::runtime {

RowDraws::RowDraws(const Term& term) : order_(term.rows) {
    std::vector<Column> keys = term.columns;
    std::ranges::copy(term.basis->dense_columns(), std::back_inserter(keys));
    std::iota(order_.begin(), order_.end(), 0);
    std::ranges::sort(order_, [&](Index a, Index b) {
        const auto key = std::ranges::find_if(keys, [=](const Column& c) { return (*c)[a] != (*c)[b]; });
        return key == keys.end() ? a < b : (**key)[a] < (**key)[b];
    });
    double total = 0;
    double squares = 0;
    for (const Index row : order_) {
        const double weight = (*term.weights)[row];
        totals_.push_back(total += weight);
        squares += weight * weight;
    }
    effective_rows_ = total * total / squares;
}

Index RowDraws::operator()(Random& random) const {
    return order_[std::ranges::lower_bound(totals_, random.uniform() * totals_.back()) - totals_.begin()];
}

int log_uniform(Random& random, double most) {
    return static_cast<int>(std::pow(most + 1, random.uniform()));
}

} // namespace dcmc::runtime
