#include "runtime/support/moments.hpp"

#include "runtime/support/invariant.hpp"
#include "runtime/support/lanes.hpp"

#include <cmath>

namespace dcmc::runtime {

double Moments::size() const {
    return std::hypot(mean, deviation);
}

Moments moments_of(const std::vector<double>& values, const std::vector<double>& weights) {
    DCMC_INVARIANT(!values.empty() && values.size() == weights.size());
    const Index rows = std::ssize(values);
    const double* x = values.data();
    const double* w = weights.data();
    // Measured from the first value, so that a constant column has a deviation of exactly 0.
    const double origin = x[0];
    const double total = lane_sum(rows, [=](Index i) { return w[i]; });
    const double shift = lane_sum(rows, [=](Index i) { return w[i] * (x[i] - origin); }) / total;
    const double squares = lane_sum(rows, [=](Index i) {
        const double centred = x[i] - origin - shift;
        return w[i] * centred * centred;
    });
    return {origin + shift, std::sqrt(squares / total)};
}

Moments resistant_moments(const std::vector<double>& values, Moments moments) {
    // So many rows give a quantile to within a factor, which is all that a unit needs.
    constexpr std::size_t sampled_rows = 64;
    // Skewed and zero-inflated columns stay well below this ratio of their deviation to their middle spread.
    constexpr double inflation = 100;
    // Most columns are cleared without sorting: most of their first rows differ by a fair part of the deviation.
    constexpr std::size_t glanced_rows = 16;
    const std::size_t glanced = std::min(values.size(), glanced_rows);
    std::size_t wide_steps = 0;
    for (std::size_t k = 1; k < glanced; ++k) {
        wide_steps += inflation * std::abs(values[k] - values[k - 1]) >= 2 * moments.deviation ? 1 : 0;
    }
    if (4 * wide_steps >= 3 * glanced) {
        return moments;
    }
    const std::size_t count = std::min(values.size(), sampled_rows);
    std::vector<double> sample(count);
    for (std::size_t k = 0; k < count; ++k) {
        sample[k] = values[k * values.size() / count];
    }
    const double median = quantile_of(sample, 0.5);
    std::ranges::transform(sample, sample.begin(), [=](double value) { return std::abs(value - median); });
    std::erase(sample, 0.0);
    const double spread = sample.empty() ? moments.deviation : quantile_of(sample, 0.5);
    return moments.deviation <= inflation * spread ? moments : Moments{median, spread};
}

double quantile_of(std::vector<double>& values, double share) {
    DCMC_INVARIANT(!values.empty());
    const auto place = values.begin() + static_cast<Index>(share * static_cast<double>(values.size() - 1));
    std::ranges::nth_element(values, place);
    return *place;
}

Interval range_of(const std::vector<double>& values) {
    const double* x = values.data();
    const Index count = std::ssize(values);
    double low = infinity;
    double high = -infinity;
#pragma omp simd reduction(min : low) reduction(max : high)
    for (Index i = 0; i < count; ++i) {
        low = x[i] < low ? x[i] : low;
        high = x[i] > high ? x[i] : high;
    }
    return {low, high};
}

} // namespace dcmc::runtime
