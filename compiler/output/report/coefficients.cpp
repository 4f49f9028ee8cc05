#include "compiler/output/report/coefficients.hpp"

#include "compiler/api/outputs.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/format.h>
#include <functional>
#include <numeric>

namespace dcmc::report {

Coefficients coefficients_of(const Fit& fit) {
    const auto is_labelled = [](const Estimate& e) {
        return !e.value.shape.empty() && !e.labels_of(e.value.shape.size() - 1).empty();
    };
    Coefficients all;
    for (const Estimate& estimate : fit.params) {
        for (std::size_t k = 0; k < estimate.value.values.size() &&
                                (is_labelled(estimate) || std::ranges::none_of(fit.params, is_labelled));
             ++k) {
            all.names.push_back(api::entry_name(estimate, k));
            all.values.push_back(estimate.value.values[k]);
        }
    }
    return all;
}

std::vector<std::size_t> places_of_largest(const std::vector<double>& values, std::size_t count) {
    std::vector<std::size_t> places(values.size());
    std::iota(places.begin(), places.end(), 0);
    std::ranges::stable_sort(places, std::greater(), [&](std::size_t k) { return std::abs(values[k]); });
    places.resize(std::min(places.size(), count));
    std::ranges::sort(places);
    return places;
}

} // namespace dcmc::report
