// Statistics of a column x with weights w: mean = sum(w x) / sum(w), and deviation^2 = sum(w (x - mean)^2) / sum(w).

#pragma once

#include "runtime/support/interval.hpp"

#include <vector>

namespace dcmc::runtime {

struct Moments {
    double mean = 0;
    double deviation = 0;

    /// The root mean square.
    [[nodiscard]] double size() const;
};

Moments moments_of(const std::vector<double>& values, const std::vector<double>& weights);

/// The moments, unless outliers have inflated the deviation a hundredfold. Then it is the median, with the spread of
/// the middle rows. `moments` are the column's.
Moments resistant_moments(const std::vector<double>& values, Moments moments);

/// The value that so large a share of the values lie below. It reorders them.
double quantile_of(std::vector<double>& values, double share);

/// The least and the largest of some values, none of which is NaN.
Interval range_of(const std::vector<double>& values);

} // namespace dcmc::runtime
