// Interval arithmetic: [a, b] op [c, d] holds x op y for every x in [a, b] and y in [c, d]. Ranges prove the signs that
// curvature depends on, and that arguments lie in their domains. Ends are rounded to nearest, but never across 0.

#pragma once

#include <algorithm>
#include <limits>

namespace dcmc::runtime {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// Stands for an open end at zero, as in the range of exp.
inline constexpr double barely_positive = std::numeric_limits<double>::min();

/// The values that an expression can take.
struct Interval {
    double low = -infinity;
    double high = infinity;

    [[nodiscard]] bool nonnegative() const { return low >= 0; }
    [[nodiscard]] bool nonpositive() const { return high <= 0; }
    [[nodiscard]] bool excludes_zero() const { return low > 0 || high < 0; }
    [[nodiscard]] bool is_whole_line() const { return low == -infinity && high == infinity; }
};

inline Interval hull(Interval a, Interval b) {
    return {std::min(a.low, b.low), std::max(a.high, b.high)};
}

inline Interval operator+(Interval a, Interval b) {
    return {a.low + b.low, a.high + b.high};
}

/// The product of two interval ends: 0 * inf is 0, and underflow keeps the sign.
inline double end_product(double a, double b) {
    if (a == 0 || b == 0) {
        return 0;
    }
    return (a > 0) == (b > 0) ? std::max(a * b, barely_positive) : std::min(a * b, -barely_positive);
}

inline Interval operator*(Interval a, Interval b) {
    const auto [low, high] = std::minmax({end_product(a.low, b.low), end_product(a.low, b.high),
                                          end_product(a.high, b.low), end_product(a.high, b.high)});
    return {low, high};
}

/// The range of |u|.
inline Interval magnitude(Interval a) {
    return {std::max({a.low, -a.high, 0.0}), std::max(-a.low, a.high)};
}

} // namespace dcmc::runtime
