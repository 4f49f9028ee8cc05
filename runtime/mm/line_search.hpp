// A line search on a convex, piecewise smooth function h(t) with h'(0) < 0. It takes t = 1 unless h has turned up by
// then, and otherwise brackets the zero of h'. Slopes decide rather than values, because near the answer values differ
// by less than their rounding error.

#pragma once

#include <functional>

namespace dcmc::runtime {

/// t, h(t) and h'(t).
struct LinePoint {
    double step = 0;
    double value = 0;
    double slope = 0;
};

/// The step to take, or 0 if none was found. `keep` is called right after each trial that is the best so far, so the
/// last of its calls is for the step that is returned. A step beyond 1 is tried up to `lengthenings` times.
double search_line(const LinePoint& origin, const std::function<LinePoint(double step)>& trial,
                   const std::function<void()>& keep, int lengthenings = 0);

} // namespace dcmc::runtime
