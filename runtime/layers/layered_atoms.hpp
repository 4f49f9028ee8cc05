// An atom on the slots of a block, in either precision. The atoms that fill networks have kernels of their own in
// single precision, and so does a maximum of two in both. The others are evaluated by `Atom::evaluate`.
//
// A soft maximum of two is (u + v + sqrt((u - v)^2 + t^2)) / 2 at the temperature t, which needs no exponential. One of
// more pieces is log-sum-exp at t / 2, which has the same curvature at a tie.

#pragma once

#include "runtime/circuit/block_interpreter.hpp"
#include "runtime/layers/layered_plan.hpp"
#include "runtime/layers/products.hpp"

namespace dcmc::runtime {

/// The multipliers of one block, in rows of `max_lanes`. Any multipliers give a bound, so they need few digits.
using BlockMultipliers = float*;

template <typename Number> class LayeredAtoms {
public:
    /// Sets the step's result, and its derivatives as far as the pass asks.
    void evaluate(const LayeredStep& step, const Pass& pass, Number* slots, Index lanes, BlockMultipliers multipliers);

private:
    void evaluate_in_double(const LayeredStep& step, const Pass& pass, Number* slots, Index lanes,
                            const float* multipliers);

    std::vector<double> scratch_;
    std::vector<const double*> arguments_;
};

} // namespace dcmc::runtime
