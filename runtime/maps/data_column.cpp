#include "runtime/maps/data_column.hpp"

#include <algorithm>

namespace dcmc::runtime {

Column select_rows(const Column& column, std::span<const Index> rows) {
    std::vector<double> values(rows.size());
    std::ranges::transform(rows, values.begin(), [&](Index row) { return (*column)[row]; });
    return std::make_shared<const std::vector<double>>(std::move(values));
}

Column DataColumn::in_full(Index rows) const {
    if (dense != nullptr) {
        return dense;
    }
    std::vector<double> values(rows, sparse.shift);
    for (std::size_t k = 0; k < sparse.rows.size(); ++k) {
        values[sparse.rows[k]] += sparse.values[k];
    }
    return std::make_shared<const std::vector<double>>(std::move(values));
}

} // namespace dcmc::runtime
