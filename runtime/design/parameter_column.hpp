// What one parameter adds to one form in each row: coefficient * (value - centre) where a number is stored, and a
// shift everywhere.

#pragma once

#include "runtime/support/lanes.hpp"

#include <cstdint>

namespace dcmc::runtime::linear {

/// The sum of values[k] * in_rows[rows[k]].
inline double sparse_dot(const std::int32_t* rows, const double* values, int count, const double* in_rows) {
    double even = 0;
    double odd = 0;
    int k = 0;
    for (; k + 1 < count; k += 2) {
        even += values[k] * in_rows[rows[k]];
        odd += values[k + 1] * in_rows[rows[k + 1]];
    }
    return even + odd + (k < count ? values[k] * in_rows[rows[k]] : 0);
}

struct ParameterColumn {
    /// Null if every row is stored. Only then can there be a centre.
    const std::int32_t* rows = nullptr;
    const double* values = nullptr;
    int count = 0;
    int form = 0;
    double coefficient = 0;
    double centre = 0;
    double shift = 0;

    /// Calls `visit(row, x)` for the stored numbers. Like the next two, it leaves out the shift.
    template <typename Visit> void each(Visit visit) const {
        const double factor = coefficient;
        for (Index k = 0; k < count && rows != nullptr; ++k) {
            visit(rows[k], factor * values[k]);
        }
        for (Index k = 0; k < count && rows == nullptr; ++k) {
            visit(k, factor * (values[k] - centre));
        }
    }

    [[nodiscard]] double dot(const double* in_rows) const {
        if (rows == nullptr) {
            return coefficient * lane_sum(count, [&](Index i) { return (values[i] - centre) * in_rows[i]; });
        }
        return coefficient * sparse_dot(rows, values, count, in_rows);
    }

    void add_to(double multiple, double* in_rows) const {
        const double factor = multiple * coefficient;
        if (rows == nullptr) {
            each_lane(count, [=, x = values, mean = centre](Index i) { in_rows[i] += factor * (x[i] - mean); });
            return;
        }
        for (int k = 0; k < count; ++k) {
            in_rows[rows[k]] += factor * values[k];
        }
    }
};

} // namespace dcmc::runtime::linear
