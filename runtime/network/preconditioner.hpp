// An approximate inverse of a network's Newton matrix, for conjugate gradients. There are two kinds:
//
//     dense        the Gauss-Newton matrix on a sample of the rows, with every row that sits on a kink;
//     Kronecker    factors for each layer, in which the kinks only count on average.
//
// The first leaves few steps to take, and costs parameters^3.

#pragma once

#include "runtime/network/network.hpp"

#include <memory>

namespace dcmc::runtime {

class Preconditioner {
public:
    Preconditioner() = default;
    Preconditioner(const Preconditioner&) = delete;
    Preconditioner& operator=(const Preconditioner&) = delete;
    virtual ~Preconditioner() = default;

    /// For the Hessian of the sum where it stands, plus that of the rest and a diagonal. Its costly parts are measured
    /// again once the `work` that was done with them, in multiplications, has been as costly. It returns its own work.
    virtual double prepare(LayeredSum<double>& sum, const SignedRows& rest, const Vector& diagonal, double work) = 0;

    [[nodiscard]] virtual Vector solve(const Vector& right) const = 0;
};

/// The kind that costs less, for a plan of the network. It refers to both.
std::unique_ptr<Preconditioner> preconditioner_for(const Network& network, const LayeredPlan& plan, int threads);

} // namespace dcmc::runtime
