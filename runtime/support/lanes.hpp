// Loops over the lanes of a block, in vector instructions. A result depends on the values and on their number, and
// never on their address, so that it has the same bits on every thread.

#pragma once

#include "runtime/support/block.hpp"

namespace dcmc::runtime {

/// Scratch for one block. It is left uninitialised: kernels write before they read.
struct alignas(line_doubles * sizeof(double)) LaneScratch {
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
