// The proximal smoothing of the maximum, by projection onto the simplex (Michelot 1986).

#include "runtime/atoms/smoothed_maximum.hpp"
#include "runtime/support/lanes.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

/// Finds the level at which sum_k max(v_k - level, 0) = 1, by Newton's method from below: each
/// round drops the entries that fall under the level. `v` is in the slopes.
void water_level(const AtomBlock& block, LaneScratch& level, LaneScratch& count) {
    const Index lanes = block.lanes;
    LaneScratch total;
    double counted_before = infinity;
    for (Index round = 0; round < block.arity(); ++round) {
        fill_lanes(total.data(), lanes, -1.0);
        fill_lanes(count.data(), lanes, 0.0);
        for (Index k = 0; k < block.arity(); ++k) {
            const double* v = block.slope[k];
            each_lane(lanes, [&](Index i) {
                total[i] += v[i] > level[i] ? v[i] : 0;
                count[i] += v[i] > level[i] ? 1.0 : 0.0;
            });
        }
        double counted = 0;
        double crowded = 0;
#pragma omp simd reduction(+ : counted, crowded)
        for (Index i = 0; i < lanes; ++i) {
            level[i] = total[i] / count[i];
            counted += count[i];
            crowded += count[i] > 2 ? 1.0 : 0.0;
        }
        // The level starts at max(v) - 1. If that leaves two entries at most, the first round drops neither.
        if (counted >= counted_before || (round == 0 && crowded == 0)) {
            return;
        }
        counted_before = counted;
    }
}

/// The projection of v = lambda + sigma (u - largest) is max(v - level, 0).
void project_onto_simplex(const AtomBlock& block) {
    const Index lanes = block.lanes;
    const double* sigma = block.sigma;
    double* top = block.value;
    store_largest(block);
    LaneScratch level;
    LaneScratch count;
    fill_lanes(level.data(), lanes, -infinity);
    for (Index k = 0; k < block.arity(); ++k) {
        const double* u = block.arguments[k];
        const double* lambda = block.multiplier[k];
        double* v = block.slope[k];
        each_lane(lanes, [&](Index i) {
            v[i] = lambda[i] + sigma[i] * (u[i] - top[i]);
            level[i] = v[i] - 1 > level[i] ? v[i] - 1 : level[i];
        });
    }
    water_level(block, level, count);

    LaneScratch shortfall;
    LaneScratch moved;
    fill_lanes(shortfall.data(), lanes, 0.0);
    fill_lanes(moved.data(), lanes, 0.0);
    for (Index k = 0; k < block.arity(); ++k) {
        const double* u = block.arguments[k];
        const double* lambda = block.multiplier[k];
        double* p = block.slope[k];
        each_lane(lanes, [&](Index i) {
            p[i] = p[i] > level[i] ? p[i] - level[i] : 0;
            shortfall[i] += p[i] * (top[i] - u[i]);
            moved[i] += (p[i] - lambda[i]) * (p[i] - lambda[i]);
        });
    }
    each_lane(lanes, [&](Index i) { top[i] -= shortfall[i] + moved[i] / (2 * sigma[i]); });
    if (block.order != Order::Hessian) {
        return;
    }
    LaneScratch root;
    each_lane(lanes, [&](Index i) { root[i] = count[i] > 1 ? std::sqrt(sigma[i] / count[i]) : 0; });
    for (Index k = 0; k < block.arity(); ++k) {
        const double* p = block.slope[k];
        double* curvature = block.curvature[k];
        double* coupling = block.coupling[k];
        each_lane(lanes, [&](Index i) {
            coupling[i] = p[i] > 0 ? root[i] : 0;
            curvature[i] = coupling[i] > 0 ? sigma[i] : 0;
        });
    }
}

/// With two pieces the projection is a clip.
void project_pair(const AtomBlock& block) {
    const double* u = block.arguments[0];
    const double* v = block.arguments[1];
    const double* sigma = block.sigma;
    const double* lambda = block.multiplier[0];
    double* value = block.value;
    double* p = block.slope[0];
    double* q = block.slope[1];
    each_lane(block.lanes, [=](Index i) {
        const double unclipped = lambda[i] + sigma[i] * (u[i] - v[i]) / 2;
        const double above = unclipped < 0 ? 0 : unclipped;
        const double share = above > 1 ? 1 : above;
        p[i] = share;
        q[i] = 1 - share;
        value[i] = share * u[i] + (1 - share) * v[i] - (share - lambda[i]) * (share - lambda[i]) / sigma[i];
    });
    if (block.order != Order::Hessian) {
        return;
    }
    double* curvature = block.curvature[0];
    double* coupling = block.coupling[0];
    each_lane(block.lanes, [=](Index i) {
        curvature[i] = p[i] * q[i] > 0 ? sigma[i] : 0;
        coupling[i] = std::sqrt(curvature[i] / 2);
    });
    std::copy_n(curvature, block.lanes, block.curvature[1]);
    std::copy_n(coupling, block.lanes, block.coupling[1]);
}

} // namespace

void proximal_maximum(const AtomBlock& block) {
    if (block.arity() == 2) {
        project_pair(block);
    } else {
        project_onto_simplex(block);
    }
}

} // namespace dcmc::runtime
