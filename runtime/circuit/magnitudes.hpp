// How large the numbers are that make up a gate's value. The terms m of a gate are
//
//     form       the sum of |coefficient * column * parameter|,
//     sum        |constant| + the sum over its summands of |scale| (m(u) |v| + |u| m(v)), where m(data) = |data|,
//     maximum    the largest m among the pieces that rounding could put on top,
//     atom f     |f| + sum_k |f_k'| m(u_k).
//
// To first order, rounding changes the gate's value by no more than a few epsilon of m.

#pragma once

#include "runtime/circuit/block_interpreter.hpp"

#include <vector>

namespace dcmc::runtime {

/// A number for each gate of a circuit, in each lane of a block.
class GateArrays {
public:
    GateArrays(const Circuit& circuit, Index rows)
        : stride_(std::min(max_lanes, rows)), numbers_(circuit.size() * stride_) {}

    double* operator[](Index gate) { return numbers_.data() + gate * stride_; }
    const double* operator[](Index gate) const { return numbers_.data() + gate * stride_; }
    void clear() { std::ranges::fill(numbers_, 0.0); }

private:
    Index stride_;
    std::vector<double> numbers_;
};

/// The caller has set the terms of the forms. The interpreter has made a pass with slopes, and without smoothing.
void measure_terms(const BlockInterpreter& interpreter, GateArrays& terms);

/// After a pass from an origin: the terms of each gate's change, from those of the forms' changes.
void measure_terms_of_changes(const BlockInterpreter& interpreter, GateArrays& terms);

/// After a pass from an origin, with curvatures, and a backward pass from `seed`. `terms` has those of the forms'
/// changes, and is overwritten. A few epsilon of each form's `noise` bounds the rounding error of its adjoint.
void measure_adjoint_noise(const BlockInterpreter& interpreter, const double* seed, GateArrays& terms,
                           GateArrays& noise);

} // namespace dcmc::runtime
