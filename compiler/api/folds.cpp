#include "compiler/api/folds.hpp"

#include "runtime/support/invariant.hpp"
#include "runtime/support/random.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <string>
#include <utility>

namespace dcmc::api {
namespace {

using data::Index;

/// Keeps the shuffles apart from the solver's random streams under the same seed. Each repeat takes the next one.
constexpr unsigned first_fold_stream = 0xF01D0000U;
/// The response is stratified if its values recur about this often. One with more values is taken for continuous.
constexpr Index rows_per_stratum = 10;
/// The limit on the values is at least the first, for small tables, and at most the second, the limit on classes.
constexpr Index least_strata_limit = 20;
constexpr Index greatest_strata_limit = 1000;

std::vector<Index> sizes_of(std::span<const Index> groups) {
    std::vector<Index> sizes(std::ranges::max(groups) + 1);
    std::ranges::for_each(groups, [&](Index group) { ++sizes[group]; });
    return sizes;
}

std::vector<int> spread_to_rows(const std::vector<int>& fold_of_group, std::span<const Index> groups) {
    std::vector<int> folds(groups.size());
    std::ranges::transform(groups, folds.begin(), [&](Index group) { return fold_of_group[group]; });
    return folds;
}

} // namespace

std::vector<int> deal_folds(Index rows, const TableColumn* response, int folds, std::uint64_t seed, int repeat) {
    DCMC_INVARIANT(folds > 0);
    std::vector<Index> order(rows);
    std::iota(order.begin(), order.end(), 0);
    runtime::Random random(seed, first_fold_stream + repeat);
    for (Index row = rows - 1; row > 0; --row) {
        std::swap(order[row], order[random.below(row + 1)]);
    }
    const auto most_strata =
        static_cast<std::size_t>(std::clamp(rows / rows_per_stratum, least_strata_limit, greatest_strata_limit));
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

std::vector<int> deal_groups(std::span<const Index> groups, int folds, std::uint64_t seed, int repeat) {
    const std::vector<Index> sizes = sizes_of(groups);
    std::vector<Index> order(sizes.size());
    std::iota(order.begin(), order.end(), 0);
    runtime::Random(seed, first_fold_stream + repeat).shuffle(std::span(order));
    std::vector<Index> filled(folds);
    std::vector<int> fold_of(sizes.size());
    for (const Index group : order) {
        fold_of[group] = static_cast<int>(std::ranges::min_element(filled) - filled.begin());
        filled[fold_of[group]] += sizes[group];
    }
    return spread_to_rows(fold_of, groups);
}

std::vector<int> cut_in_order(std::span<const Index> groups, int folds) {
    std::vector<int> fold_of;
    Index before = 0;
    for (const Index size : sizes_of(groups)) {
        fold_of.push_back(static_cast<int>(before * (folds + 1) / std::ssize(groups)) - 1);
        before += size;
    }
    return spread_to_rows(fold_of, groups);
}

} // namespace dcmc::api
