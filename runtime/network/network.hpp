// A *network* is a problem whose loss is nonconvex, and has so many parameters in its layers (see
// layers/layered_plan.hpp) that a dense Newton matrix for each step would cost more than it gains. Pieces of a maximum
// and mixtures of experts are networks too.

#pragma once

#include "runtime/layers/layered_sum.hpp"
#include "runtime/network/penalties.hpp"

namespace dcmc::runtime {

/// What all work on a network shares. It refers to the problem, which must outlive it.
struct Network {
    explicit Network(const Problem& plain);

    const Problem& problem;
    const ScaledTerm& loss;
    LayeredPlan plan;
    /// The problem without its loss.
    Problem penalties;
    bool suits_single_precision;

    /// The multiplications in a gradient on all rows.
    [[nodiscard]] double pass_cost() const { return plan.row_cost() * static_cast<double>(loss.rows()); }
};

/// The internal objective of a network, or its majorant.
template <typename Number> struct NetworkObjective {
    NetworkObjective(const Network& network, const LayeredRows<Number>& rows, int threads,
                     const LayeredPlan* majorant = nullptr)
        : loss(majorant == nullptr ? network.plan : *majorant, rows, threads,
               majorant == nullptr ? nullptr : &network.plan),
          penalties(network.penalties) {}

    /// With blocks, the loss is estimated from those. What has no value is infinite.
    double evaluate(const Vector& point, const Pass& pass, Vector* gradient = nullptr,
                    std::span<const Index> blocks = {});

    LayeredSum<Number> loss;
    Penalties penalties;
};

} // namespace dcmc::runtime
