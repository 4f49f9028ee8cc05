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
