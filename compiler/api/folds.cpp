#include "compiler/api/folds.hpp"

#include "runtime/support/random.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <string>
#include <utility>

namespace dcmc::api {

using data::Index;

std::vector<int> deal_folds(Index rows, const TableColumn* response, int folds, std::uint64_t seed, int repeat) {
    std::vector<Index> order(rows);
    std::iota(order.begin(), order.end(), 0);
    runtime::Random random(seed, 0xF01D0000U + repeat);
    for (Index row = rows - 1; row > 0; --row) {
        std::swap(order[row], order[random.below(row + 1)]);
    }
    const auto most_strata = static_cast<std::size_t>(std::clamp<Index>(rows / 10, 20, 1000));
    std::map<std::string, Index> strata;
    std::vector<Index> stratum(rows);
    for (Index row = 0; response != nullptr && row < rows && strata.size() <= most_strata; ++row) {
        stratum[row] = strata.try_emplace(data::text_of(*response, row), strata.size()).first->second;
    }
    if (strata.size() <= most_strata && std::ssize(strata) < rows) {
        std::ranges::stable_sort(order, {}, [&](Index row) { return stratum[row]; });
    }
    std::vector<int> fold_of(rows);
    for (Index place = 0; place < rows; ++place) {
        fold_of[order[place]] = static_cast<int>(place % folds);
    }
    return fold_of;
}

} // namespace dcmc::api
