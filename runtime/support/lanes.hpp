#pragma once

#include "runtime/atoms/atom.hpp"

namespace dcmc::runtime {

/// The rows in a block. Kernels keep their scratch on the stack, and a block's arrays stay in cache.
inline constexpr Index max_lanes = 128;

/// Scratch for one block. It is left uninitialised: kernels write before they read.
struct alignas(64) LaneScratch {
    double lane[max_lanes]; // NOLINT(modernize-avoid-c-arrays)

    double& operator[](Index i) { return lane[i]; }
    double* data() { return lane; }
};

/// Runs `body(i)` on each lane. The lanes must be independent, which lets the loop vectorise.
template <typename Body> inline void each_lane(Index lanes, Body body) {
#pragma omp simd
    for (Index i = 0; i < lanes; ++i) {
        body(i);
    }
}

/// The sum of `term(i)` over the lanes, in an order that depends on their number alone.
template <typename Term> inline double lane_sum(Index lanes, Term term) {
    double total = 0;
#pragma omp simd reduction(+ : total)
    for (Index i = 0; i < lanes; ++i) {
        total += term(i);
    }
    return total;
}

/// Vectorised exp and log, in place.
void exp_lanes(double* values, Index lanes);
void log_lanes(double* values, Index lanes);

/// std::fill_n would call the C library, which costs more than a block does.
inline void fill_lanes(double* values, Index lanes, double value) {
    each_lane(lanes, [=](Index i) { values[i] = value; });
}

} // namespace dcmc::runtime
