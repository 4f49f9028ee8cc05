#include "runtime/circuit/block_interpreter.hpp"

#include "runtime/support/invariant.hpp"
#include "runtime/support/lanes.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

namespace dcmc::runtime {
namespace {

/// As a variance, a Hessian has no negative term and cannot cancel, but each piece costs a pass over the whole support.
/// Under proximal smoothing few pieces share a row, and most of those terms vanish. Under soft smoothing none does.
constexpr Index most_proximal_variance_pieces = 32;
constexpr Index most_soft_variance_pieces = 2;

/// The multipliers of n pieces are of size 1 / n. So beyond this many, a maximum is softer in proportion, and the
/// pieces within a unit of its top still share it.
constexpr double most_stiff_pieces = 16;

/// The `domain` of a guarded divisor may keep it on one side of its pole.
void void_outside_domain(const Gate& gate, const double* u, Index lanes, double* value) {
    const Domain domain = gate.atom->domain(gate.constant);
    const double edge = gate.atom->edge();
    for (Index i = 0; i < lanes; ++i) {
        const bool is_across_pole = domain == Domain::Nonzero && (u[i] < gate.domain.low || u[i] > gate.domain.high);
        value[i] = holds(domain, {u[i] - edge, u[i] - edge}) && !is_across_pole ? value[i] : std::nan("");
    }
}

bool suits_variance(const Gate& gate, Smoothing smoothing) {
    const Index most = smoothing == Smoothing::Proximal ? most_proximal_variance_pieces : most_soft_variance_pieces;
    return gate.kink() != nullptr && gate.kink()->has_variance_hessian() && std::ssize(gate.arguments) <= most;
}

} // namespace

BlockInterpreter::BlockInterpreter(const DerivativePlan& plan, Index lanes, bool finds_changes)
    : plan_(&plan), stride_(round_up(lanes, line_doubles)), finds_changes_(finds_changes), slots_(plan.circuit.size()),
      reached_(plan.circuit.size()) {
    DCMC_INVARIANT(lanes <= max_lanes);
    allocate(memory_, &BlockInterpreter::lay_out);
    std::fill_n(ones_, stride_, 1.0);
    for (Index id = 0; id < std::ssize(slots_); ++id) {
        const Gate& gate = plan.circuit[id];
        if (gate.op == Op::Constant) {
            std::fill_n(slots_[id].storage, stride_, gate.constant);
        } else if (gate.op == Op::Form) {
            slots_[id].value = slots_[id].storage = form_values_[gate.input];
            slots_[id].adjoint = form_adjoints_[gate.input];
        }
    }
}

void BlockInterpreter::allocate(std::vector<double>& memory, void (BlockInterpreter::*layout)(const Take&)) {
    Index arrays = 0;
    (this->*layout)([&](Index count) {
        arrays += count;
        return nullptr;
    });
    memory.resize(arrays * stride_ + line_doubles);
    void* aligned = memory.data();
    std::size_t space = memory.size() * sizeof(double);
    auto* next = static_cast<double*>(std::align(line_doubles * sizeof(double), sizeof(double), aligned, space));
    (this->*layout)([&](Index count) { return std::exchange(next, next + count * stride_); });
}

void BlockInterpreter::lay_out(const Take& take) {
    ones_ = take(1);
    form_values_ = {take(std::ssize(plan_->form_gate)), stride_};
    form_adjoints_ = {take(std::ssize(plan_->form_gate)), stride_};
    for (Index id = 0; id < std::ssize(slots_); ++id) {
        const Gate& gate = plan_->circuit[id];
        const Index arity = std::ssize(gate.arguments);
        Slot& slot = slots_[id];
        slot.value = slot.storage = take(gate.op == Op::Column || gate.op == Op::Form ? 0 : 1);
        slot.adjoint = take(gate.varies() && gate.op != Op::Form ? 1 : 0);
        slot.sigma = take(gate.is_nonsmooth() ? 1 : 0);
        slot.slope = {take(arity), stride_};
        slot.curvature = {take(arity), stride_};
        slot.coupling = {take(arity), stride_};
        if (finds_changes_) {
            slot.change_storage = take(1);
            if (gate.is_indicator() || (gate.kink() != nullptr && gate.kink()->is_largest_argument())) {
                slot.shifted = {take(arity), stride_};
            }
        }
    }
}

void BlockInterpreter::lay_out_tangents(const Take& take) {
    Index widest = 0;
    for (Index id = 0; id < std::ssize(slots_); ++id) {
        const Index support = std::ssize(supports_[id]);
        slots_[id].tangent = {plan_->circuit[id].op == Op::Form ? ones_ : take(support), stride_};
        widest = std::max(widest, support);
    }
    mean_ = {take(widest), stride_};
    direction_ = {take(widest), stride_};
}

void BlockInterpreter::forward(const Pass& pass, const BlockInputs& inputs) {
    DCMC_INVARIANT(inputs.lanes <= stride_ && !finds_changes_);
    pass_ = pass;
    inputs_ = inputs;
    for (int id = 0; id < std::ssize(slots_); ++id) {
        const Gate& gate = plan_->circuit[id];
        if (gate.op == Op::Column) {
            slots_[id].value = inputs.columns[gate.input];
        } else if (gate.op == Op::Sum) {
            forward_sum(id);
        } else if (gate.op == Op::Atom) {
            forward_atom(id);
        }
    }
}

void BlockInterpreter::forward_sum(int id) {
    const Gate& gate = plan_->circuit[id];
    double* total = slots_[id].storage;
    const double constant = gate.constant;
    each_lane(lanes(), [=](Index i) { total[i] = constant; });
    for (const Summand& summand : gate.summands) {
        const double scale = summand.scale;
        const double* u = value(summand.first);
        if (summand.second == none) {
            each_lane(lanes(), [=](Index i) { total[i] += scale * u[i]; });
        } else {
            const double* v = value(summand.second);
            each_lane(lanes(), [=](Index i) { total[i] += scale * u[i] * v[i]; });
        }
    }
}

const double* BlockInterpreter::argument(int gate, Index k) const {
    const Slot& slot = slots_[gate];
    return slot.shifted.first != nullptr ? slot.shifted[k] : value(plan_->circuit[gate].arguments[k]);
}

void BlockInterpreter::forward_atom(int id) {
    const Gate& gate = plan_->circuit[id];
    const Slot& slot = slots_[id];
    arguments_.clear();
    for (Index k = 0; k < std::ssize(gate.arguments); ++k) {
        arguments_.push_back(argument(id, k));
    }
    AtomBlock block{.lanes = lanes(),
                    .arguments = arguments_,
                    .exponent = gate.constant,
                    .order = pass_.order,
                    .value = slot.storage,
                    .slope = slot.slope,
                    .curvature = slot.curvature,
                    .coupling = slot.coupling};
    if (pass_.smoothing != Smoothing::Exact && gate.is_nonsmooth()) {
        set_smoothing(id, block);
        if (pass_.smoothing == Smoothing::Soft && !plan_->has_curvature[id]) { // Nothing would read it.
            block.order = std::min(block.order, Order::Gradient);
        }
    }
    if (gate.domain.is_whole_line() && plan_->lifts[id].gate == none) {
        gate.atom->evaluate(block);
    } else {
        forward_unary(id, block);
    }
    if (gate.is_guarded()) {
        void_outside_domain(gate, argument(id, 0), lanes(), slot.storage);
    }
    if (pass_.reweights && pass_.order == Order::Hessian && plan_->has_curvature[id]) {
        reweight(id);
    }
}

void BlockInterpreter::reweight(int id) {
    const Gate& gate = plan_->circuit[id];
    const Slot& slot = slots_[id];
    const double* u = argument(id, 0);
    const double* p = slot.slope[0];
    double* curvature = slot.curvature[0];
    if (gate.arguments.size() == 2 && pass_.smoothing == Smoothing::Soft && suits_variance(gate, pass_.smoothing)) {
        // Two equal weights w give the variance w / 2 (Jaakkola and Jordan's bound, for w = (p - q) / (u - v)).
        const double* v = argument(id, 1);
        const double* q = slot.slope[1];
        double* other = slot.curvature[1];
        each_lane(lanes(), [=, sigma = slot.sigma](Index i) {
            const double gap = u[i] - v[i];
            curvature[i] = other[i] = std::abs(gap) * sigma[i] < 1 ? sigma[i] / 2 : (p[i] - q[i]) / gap;
        });
    } else if (const Behaviour own = behaviour_in(plan_->circuit, gate, 0);
               gate.arguments.size() == 1 && !gate.is_indicator() && own.curvature == Curvature::Convex &&
               own.monotonicity == Monotonicity::None) {
        each_lane(lanes(),
                  [=](Index i) { curvature[i] = curvature[i] == 0 && u[i] != 0 ? p[i] / u[i] : curvature[i]; });
    }
}

/// The pass gives sigma in the gate's natural unit, and the atom takes it in the unit of its arguments.
void BlockInterpreter::set_smoothing(int id, AtomBlock& block) {
    double stiffness = plan_->circuit[id].is_indicator() ? pass_.constraint_sigma : pass_.sigma;
    if (const Kink* kink = plan_->circuit[id].kink();
        pass_.smoothing == Smoothing::Proximal && kink != nullptr && kink->is_largest_argument()) {
        stiffness /= std::max(1.0, static_cast<double>(block.arity()) / most_stiff_pieces);
    }
    const double* unit = inputs_.units[plan_->origin[id]];
    double* sigma = slots_[id].sigma;
    if (inputs_.units_by_row) {
        each_lane(lanes(), [=](Index i) { sigma[i] = stiffness / unit[i]; });
    } else {
        each_lane(lanes(), [sigma, same = stiffness / *unit](Index i) { sigma[i] = same; });
    }
    block.smoothing = pass_.smoothing;
    block.sigma = sigma;
    if (pass_.smoothing == Smoothing::Proximal) {
        DCMC_INVARIANT(plan_->first_multiplier[id] != none);
        block.multiplier = inputs_.multipliers.from(plan_->first_multiplier[id]).as_const();
    }
}

/// Applies the gate's auxiliary variable, and continues the atom along its tangent outside its domain.
void BlockInterpreter::forward_unary(int id, AtomBlock block) {
    const Gate& gate = plan_->circuit[id];
    const Lift& lift = plan_->lifts[id];
    const double* u = block.arguments[0];
    const double* r = u;
    LaneScratch lifted;
    if (lift.gate != none) {
        const double* edge = inputs_.columns[lift.edge];
        for (Index i = 0; i < lanes(); ++i) {
            lifted[i] = lift.increasing ? std::max(u[i], edge[i]) : std::min(u[i], edge[i]);
        }
        r = lifted.data();
    }
    LaneScratch scratch;
    double* inside = scratch.data();
    each_lane(lanes(), [=, domain = gate.domain](Index i) {
        const double above = r[i] < domain.low ? domain.low : r[i];
        inside[i] = above > domain.high ? domain.high : above;
    });
    arguments_[0] = inside;
    gate.atom->evaluate(block);
    double* value = block.value;
    double* slope = block.slope[0];
    double* curvature = block.curvature[0];
    each_lane(lanes(), [=](Index i) {
        const double beyond = r[i] - inside[i];
        value[i] += beyond == 0 ? 0 : slope[i] * beyond;
        curvature[i] = beyond == 0 ? curvature[i] : 0;
    });
    if (lift.gate != none) {
        const double* centre = inputs_.columns[lift.centre];
        const double* weight = inputs_.columns[lift.weight];
        each_lane(lanes(), [=](Index i) {
            const double moved = r[i] - centre[i];
            value[i] += weight[i] * moved * moved / 2;
            slope[i] = r[i] == u[i] ? slope[i] + weight[i] * moved : 0;
            curvature[i] = r[i] == u[i] ? curvature[i] + weight[i] : 0;
        });
    }
}

void BlockInterpreter::backward(const double* seed) {
    DCMC_INVARIANT(pass_.order != Order::Value);
    std::fill(reached_.begin(), reached_.end(), false);
    if (plan_->circuit.back().varies()) {
        std::copy_n(seed, lanes(), slots_.back().adjoint);
        reached_.back() = true;
    }
    for (int id = static_cast<int>(slots_.size()) - 1; id >= 0; --id) {
        if (!reached_[id]) {
            continue; // Its adjoint has stayed 0.
        }
        const double* from = adjoint(id);
        each_partial(id, [&](int operand, double scale, const double* factor) {
            double* to = slots_[operand].adjoint;
            if (reached_[operand]) {
                each_lane(lanes(), [=](Index i) { to[i] += scale * factor[i] * from[i]; });
            } else {
                each_lane(lanes(), [=](Index i) { to[i] = scale * factor[i] * from[i]; });
                reached_[operand] = true;
            }
        });
    }
}

void BlockInterpreter::clear(Strided<double> target, int id) const {
    fill_lanes(target.first, std::ssize(supports_[id]) * stride_, 0.0);
}

void BlockInterpreter::add_tangent(Strided<double> target, int id, int operand, double scale,
                                   const double* factor) const {
    const std::vector<int>& support = supports_[id];
    const std::vector<int>& part = supports_[operand];
    auto place = support.begin();
    for (Index k = 0; k < std::ssize(part); ++k) {
        place = *place == part[k] ? place : std::lower_bound(place, support.end(), part[k]);
        double* to = target[place++ - support.begin()];
        const double* from = slots_[operand].tangent[k];
        each_lane(lanes(), [=](Index i) { to[i] += scale * factor[i] * from[i]; });
    }
}

void BlockInterpreter::emit_curvature(const CurvatureSink& sink) {
    DCMC_INVARIANT(pass_.order == Order::Hessian);
    if (supports_.empty()) {
        supports_ = supports_of(*plan_);
        allocate(tangent_memory_, &BlockInterpreter::lay_out_tangents);
    }
    const Index last = std::ssize(slots_) - 1;
    for (int id = 0; id <= last; ++id) {
        const Gate& gate = plan_->circuit[id];
        if (supports_[id].empty() || gate.op == Op::Form) {
            continue;
        }
        if (plan_->has_curvature[id]) {
            if (suits_variance(gate, pass_.smoothing)) {
                emit_as_variance(id, sink);
            } else {
                emit_as_difference(id, sink);
            }
        }
        if (id < last) {
            clear(slots_[id].tangent, id);
            each_partial(id, [&](int operand, double scale, const double* factor) {
                add_tangent(slots_[id].tangent, id, operand, scale, factor);
            });
        }
    }
}

void BlockInterpreter::emit(const CurvatureSink& sink, double* weight, double sign, int support_of,
                            Strided<double> slopes) const {
    if (supports_[support_of].empty() || lane_sum(lanes(), [=](Index i) { return weight[i] > 0 ? 1.0 : 0.0; }) == 0) {
        return;
    }
    each_lane(lanes(), [=](Index i) { weight[i] = std::sqrt(weight[i] > 0 ? weight[i] : 0); });
    sink({lanes(), sign, weight, supports_[support_of], slopes.as_const()});
}

/// sum_k curvature_k t_k t_k^T - (sum_k coupling_k t_k)(sum_k coupling_k t_k)^T, for the tangents t_k.
void BlockInterpreter::emit_as_difference(int id, const CurvatureSink& sink) {
    const std::vector<int>& arguments = plan_->circuit[id].arguments;
    const Slot& slot = slots_[id];
    const double* adjoint = slot.adjoint;
    LaneScratch weight;
    for (Index k = 0; k < std::ssize(arguments); ++k) {
        const double* curvature = slot.curvature[k];
        each_lane(lanes(), [&](Index i) { weight[i] = adjoint[i] * curvature[i]; });
        emit(sink, weight.data(), 1, arguments[k], slots_[arguments[k]].tangent);
    }
    if (arguments.size() > 1) {
        clear(direction_, id);
        for (Index k = 0; k < std::ssize(arguments); ++k) {
            add_tangent(direction_, id, arguments[k], 1, slot.coupling[k]);
        }
        std::copy_n(adjoint, lanes(), weight.data());
        emit(sink, weight.data(), -1, id, direction_);
    }
}

/// sum_k w_k (t_k - m)(t_k - m)^T, for the weights w = `curvature` and the weighted mean m of the tangents. Welford's
/// recurrence adds one piece at a time: W w_k / (W + w_k) (t_k - m)(t_k - m)^T, with W and m of the earlier ones.
void BlockInterpreter::emit_as_variance(int id, const CurvatureSink& sink) {
    const std::vector<int>& arguments = plan_->circuit[id].arguments;
    const Slot& slot = slots_[id];
    const Index support = std::ssize(supports_[id]);
    LaneScratch total;
    LaneScratch share;
    LaneScratch weight;
    std::copy_n(slot.curvature[0], lanes(), total.data());
    clear(mean_, id);
    add_tangent(mean_, id, arguments[0], 1, ones_);
    for (Index k = 1; k < std::ssize(arguments); ++k) {
        const double* curvature = slot.curvature[k];
        each_lane(lanes(), [&](Index i) {
            share[i] = curvature[i] > 0 ? curvature[i] / (total[i] + curvature[i]) : 0;
            weight[i] = slot.adjoint[i] * total[i] * share[i];
            total[i] += curvature[i];
        });
        std::copy_n(mean_.first, support * stride_, direction_.first);
        add_tangent(direction_, id, arguments[k], -1, ones_);
        emit(sink, weight.data(), 1, id, direction_);
        for (Index f = 0; f < support && k + 1 < std::ssize(arguments); ++f) {
            double* mean = mean_[f];
            const double* direction = direction_[f];
            each_lane(lanes(), [&](Index i) { mean[i] -= share[i] * direction[i]; });
        }
    }
}

KinkBlock BlockInterpreter::kink_block(int gate) const {
    DCMC_INVARIANT(pass_.smoothing == Smoothing::Exact && pass_.order != Order::Value);
    const Slot& slot = slots_[gate];
    KinkBlock block{.lanes = lanes(),
                    .value = slot.shifted.first != nullptr ? slot.change : slot.value,
                    .slope = slot.slope.as_const()};
    for (Index k = 0; k < std::ssize(plan_->circuit[gate].arguments); ++k) {
        block.arguments.push_back(argument(gate, k));
    }
    return block;
}

double BlockInterpreter::multiplier_movement() const {
    double movement = 0;
    for (int id = 0; id < std::ssize(slots_); ++id) {
        if (plan_->first_multiplier[id] == none || !reached_[id]) {
            continue;
        }
        const Slot& slot = slots_[id];
        LaneScratch moved;
        fill_lanes(moved.data(), lanes(), 0.0);
        for (Index k = 0; k < std::ssize(plan_->circuit[id].arguments); ++k) {
            const double* p = slot.slope[k];
            const double* lambda = inputs_.multipliers[plan_->first_multiplier[id] + k];
            each_lane(lanes(), [&](Index i) { moved[i] += (p[i] - lambda[i]) * (p[i] - lambda[i]); });
        }
        if (inputs_.units_by_row) {
            movement += lane_sum(lanes(), [&](Index i) { return slot.adjoint[i] * moved[i] / slot.sigma[i]; });
        } else {
            movement += lane_sum(lanes(), [&](Index i) { return slot.adjoint[i] * moved[i]; }) / slot.sigma[0];
        }
    }
    return movement / 2;
}

void BlockInterpreter::store_multipliers() const {
    for (int id = 0; id < std::ssize(slots_); ++id) {
        const int first = plan_->first_multiplier[id];
        for (Index k = 0; first != none && k < std::ssize(plan_->circuit[id].arguments); ++k) {
            std::copy_n(slope(id, k), lanes(), inputs_.multipliers[first + k]);
        }
    }
}

} // namespace dcmc::runtime
