// The forward pass from an origin. With u0 a gate's value there and du its change:
//
//     sum          the sum of the changes, with d(u v) = du v + u0 dv;
//     maximum      the maximum of (u0 - the top at the origin) + du;
//     other atom   the trapezoid rule du (f'(u0) + f'(u)) / 2, wherever f(u) - f(u0) is too rough to contradict it.

#include "runtime/circuit/block_interpreter.hpp"
#include "runtime/support/invariant.hpp"
#include "runtime/support/lanes.hpp"
#include "runtime/support/rounding.hpp"

#include <algorithm>
#include <cmath>

namespace dcmc::runtime {

void BlockInterpreter::forward_from(const BlockInterpreter& origin, const Pass& pass, const BlockInputs& inputs) {
    DCMC_INVARIANT(finds_changes_ && origin.plan_ == plan_ && origin.lanes() == inputs.lanes);
    DCMC_INVARIANT(origin.pass_.smoothing == Smoothing::Exact && origin.pass_.order != Order::Value);
    pass_ = pass;
    pass_.order = std::max(pass.order, Order::Gradient);
    inputs_ = inputs;
    for (int id = 0; id < std::ssize(slots_); ++id) {
        const Op op = plan_->circuit[id].op;
        Slot& slot = slots_[id];
        slot.change = op == Op::Constant ? nullptr : slot.change_storage;
        if (op == Op::Form) {
            each_lane(lanes(), [&, start = origin.value(id)](Index i) {
                slot.change_storage[i] = slot.storage[i];
                slot.storage[i] += start[i];
            });
        } else if (op == Op::Column) {
            change_column(id, origin);
        } else if (op == Op::Sum) {
            change_sum(id, origin);
        } else if (slot.shifted.first != nullptr) {
            change_shifted_atom(id, origin);
        } else if (op == Op::Atom) {
            change_atom(id, origin);
        }
    }
    if (Slot& last = slots_.back(); last.change == nullptr) {
        fill_lanes(last.change_storage, lanes(), 0.0);
        last.change = last.change_storage;
    }
}

/// Data stay as they are. Frozen numbers change when the anchor moves.
void BlockInterpreter::change_column(int id, const BlockInterpreter& origin) {
    Slot& slot = slots_[id];
    slot.value = inputs_.columns[plan_->circuit[id].input];
    if (const double* start = origin.value(id); start == slot.value) {
        slot.change = nullptr;
    } else {
        each_lane(lanes(), [=, to = slot.change_storage, now = slot.value](Index i) { to[i] = now[i] - start[i]; });
    }
}

void BlockInterpreter::change_sum(int id, const BlockInterpreter& origin) {
    double* total = slots_[id].change_storage;
    fill_lanes(total, lanes(), 0.0);
    const auto add = [&](double scale, const double* moved, const double* factor) {
        if (moved != nullptr) {
            each_lane(lanes(), [=](Index i) { total[i] += scale * moved[i] * factor[i]; });
        }
    };
    for (const auto& [scale, first, second] : plan_->circuit[id].summands) {
        add(scale, change(first), second == none ? ones_ : value(second));
        if (second != none) {
            add(scale, change(second), origin.value(first));
        }
    }
    each_lane(lanes(),
              [=, to = slots_[id].storage, start = origin.value(id)](Index i) { to[i] = start[i] + total[i]; });
}

void BlockInterpreter::change_shifted_atom(int id, const BlockInterpreter& origin) {
    const Gate& gate = plan_->circuit[id];
    const Slot& slot = slots_[id];
    const double* top = origin.value(id);
    for (Index k = 0; k < std::ssize(gate.arguments); ++k) {
        double* shifted = slot.shifted[k];
        if (gate.is_indicator()) {
            std::copy_n(inputs_.origin_excess, lanes(), shifted);
        } else {
            each_lane(lanes(),
                      [=, start = origin.value(gate.arguments[k])](Index i) { shifted[i] = start[i] - top[i]; });
        }
        if (const double* moved = change(gate.arguments[k])) {
            each_lane(lanes(), [=](Index i) { shifted[i] += moved[i]; });
        }
    }
    forward_atom(id);
    std::copy_n(slot.storage, lanes(), slot.change_storage);
    if (!gate.is_indicator()) {
        each_lane(lanes(), [=, to = slot.storage](Index i) { to[i] += top[i]; });
    }
}

void BlockInterpreter::change_atom(int id, const BlockInterpreter& origin) {
    forward_atom(id);
    const std::vector<int>& arguments = plan_->circuit[id].arguments;
    const double* now = value(id);
    const double* start = origin.value(id);
    double* trapezoid = slots_[id].change_storage;
    LaneScratch terms;
    each_lane(lanes(), [&](Index i) {
        trapezoid[i] = 0;
        terms[i] = std::abs(start[i]);
    });
    for (Index k = 0; k < std::ssize(arguments); ++k) {
        if (const double* moved = change(arguments[k])) {
            const double* first = origin.slope(id, k);
            const double* last = slope(id, k);
            const double* u = origin.value(arguments[k]);
            each_lane(lanes(), [&](Index i) {
                trapezoid[i] += moved[i] * (first[i] + last[i]) / 2;
                terms[i] += std::abs(first[i] * u[i]);
            });
        }
    }
    each_lane(lanes(), [&](Index i) {
        const double difference = now[i] - start[i];
        trapezoid[i] = std::abs(trapezoid[i] - difference) <= rounding_error * terms[i] ? trapezoid[i] : difference;
    });
}

} // namespace dcmc::runtime
