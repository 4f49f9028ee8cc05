// The unit U of each gate in each row: how far it can move before the term's output has moved by the output's unit.
// The sensitivity S = 1 / U passes from a gate to its operand u, and an operand of several gates takes the largest:
//
//     sum or product    |partial derivative| * S
//     maximum           1 / (U + the lead of the top over u), so that a piece far below has a large unit
//     smooth atom       the largest of |f'| S, sqrt(|f''| S), and 1 / (the distance over which f changes its shape)
//
// A row on a flat part of the loss thus has no say in the units, however large its numbers are.

#pragma once

#include "runtime/frame/term_at_point.hpp"

namespace dcmc::runtime {

class Sensitivity {
public:
    explicit Sensitivity(TermAtPoint& at);

    /// In each row, the sensitivity of the output, and the weight that the row has in the metric.
    Vector output;
    Vector share;

    void measure(RowBlock block);

    /// In the block that was measured last.
    [[nodiscard]] const double* of_gate(int gate) const { return gates_[gate]; }
    /// share * S^2 for a form.
    void weights_of_form(int form, double* weights) const;

    [[nodiscard]] TermAtPoint& at() const { return *at_; }
    [[nodiscard]] const ScaledTerm& term() const { return at_->term(); }

private:
    void pass_through_kink(int id);
    void pass_through_smooth_atom(int id);

    TermAtPoint* at_;
    GateArrays gates_;
    RowBlock block_;
};

} // namespace dcmc::runtime
