#include "runtime/layers/layered_interpreter.hpp"

#include "runtime/atoms/kink.hpp"
#include "runtime/support/lanes.hpp"

#include <array>
#include <cmath>

namespace dcmc::runtime {
namespace {

template <typename Number> using Lanes = std::array<Number, max_lanes>;

std::span<const int> inputs_between(const Layer& layer, Index first, Index end) {
    return std::span(layer.inputs).subspan(first, std::max<Index>(end - first, 0));
}

/// Calls `visit(operand, factor)` for each partial derivative of a gate's step, where factor(i) is that in lane i.
template <typename Number, typename Visit>
void each_partial(const LayeredInterpreter<Number>& block, const LayeredStep& step, Visit visit) {
    const std::vector<bool>& varies = block.plan().varies;
    for (const Summand& summand : step.gate.summands) {
        const auto scale = static_cast<Number>(summand.scale);
        const auto times = [&](int other) { return [scale, v = block.value(other)](Index i) { return scale * v[i]; }; };
        if (summand.second == none && varies[summand.first]) {
            visit(summand.first, [scale](Index) { return scale; });
        } else if (varies[summand.first]) {
            visit(summand.first, times(summand.second));
        }
        if (summand.second != none && varies[summand.second]) {
            visit(summand.second, times(summand.first));
        }
    }
    for (Index k = 0; k < std::ssize(step.gate.arguments); ++k) {
        if (const int argument = step.gate.arguments[k]; varies[argument] && step.is_pair && k == 1) {
            visit(argument, [p = block.value(step.slopes)](Index i) { return 1 - p[i]; });
        } else if (varies[argument]) {
            visit(argument, [p = block.value(step.slopes + k)](Index i) { return p[i]; });
        }
    }
}

} // namespace

template <typename Number> LayeredInterpreter<Number>::LayeredInterpreter(const LayeredPlan& plan) : plan_(&plan) {
    values_.allocate(plan.slots);
    adjoints_.allocate(std::ssize(plan.varies));
    for (const auto& [slot, constant] : plan.constant_slots) {
        std::fill_n(values_[slot], max_lanes, static_cast<Number>(constant));
    }
}

template <typename Number>
void LayeredInterpreter<Number>::forward(const Number* weights, const Pass& pass, Index lanes,
                                         BlockMultipliers multipliers) {
    weights_ = weights;
    lanes_ = lanes;
    for (const LayeredStep& step : plan_->steps) {
        if (step.layer != none) {
            const Layer& layer = plan_->layers[step.layer];
            multiply_slots<Number>({weights + layer.first_weight, layer.width()}, values_.from(layer.inputs),
                                   values_.to(layer.outputs), lanes, false);
        } else if (step.gate.op == Op::Sum) {
            forward_sum(step);
        } else {
            atoms_.evaluate(step, pass, values_[0], lanes, multipliers);
        }
    }
}

template <typename Number> void LayeredInterpreter<Number>::forward_sum(const LayeredStep& step) {
    Number* total = values_[step.result];
    each_lane(lanes_, [total, constant = static_cast<Number>(step.gate.constant)](Index i) { total[i] = constant; });
    for (const Summand& summand : step.gate.summands) {
        const auto scale = static_cast<Number>(summand.scale);
        const Number* u = values_[summand.first];
        if (summand.second == none) {
            each_lane(lanes_, [=](Index i) { total[i] += scale * u[i]; });
        } else {
            each_lane(lanes_, [=, v = values_[summand.second]](Index i) { total[i] += scale * u[i] * v[i]; });
        }
    }
}

template <typename Number> void LayeredInterpreter<Number>::pull_back(const LayeredStep& step, Slab<Number>& slab) {
    if (step.layer != none) {
        const Layer& layer = plan_->layers[step.layer];
        multiply_slots<Number>({weights_ + layer.first_weight, 1, layer.width()}, slab.from(layer.outputs),
                               slab.to(inputs_between(layer, 0, layer.varying_inputs)), lanes_, true);
        return;
    }
    each_partial(*this, step, [&, from = slab[step.result]](int operand, auto factor) {
        each_lane(lanes_, [=, to = slab[operand]](Index i) { to[i] += factor(i) * from[i]; });
    });
}

template <typename Number>
void LayeredInterpreter<Number>::add_weight_products(const Layer& layer, const Slab<Number>& left,
                                                     const Slab<Number>& right, Index end, Number* totals) const {
    add_slot_products(left.from(layer.outputs), right.from(inputs_between(layer, layer.first_learned, end)), lanes_,
                      totals + layer.weight(0, layer.first_learned), layer.width());
}

template <typename Number> void LayeredInterpreter<Number>::backward(const Number* seed, Number* gradient) {
    adjoints_.clear();
    std::copy_n(seed, lanes_, adjoints_[plan_->output]);
    for (Index s = std::ssize(plan_->steps) - 1; s >= 0; --s) {
        const LayeredStep& step = plan_->steps[s];
        pull_back(step, adjoints_);
        if (step.layer != none && gradient != nullptr) {
            const Layer& layer = plan_->layers[step.layer];
            add_weight_products(layer, adjoints_, values_, layer.end_learned, gradient);
        }
    }
}

template <typename Number>
void LayeredInterpreter<Number>::push_forward(const LayeredStep& step, const Number* direction) {
    if (step.layer != none) {
        const Layer& layer = plan_->layers[step.layer];
        const Slots<Number> outputs = tangents_.to(layer.outputs);
        multiply_slots<Number>({direction + layer.weight(0, layer.first_learned), layer.width()},
                               values_.from(inputs_between(layer, layer.first_learned, layer.end_learned)), outputs,
                               lanes_, false);
        if (layer.varying_inputs > 0) {
            multiply_slots<Number>({weights_ + layer.first_weight, layer.width()},
                                   tangents_.from(inputs_between(layer, 0, layer.varying_inputs)), outputs, lanes_,
                                   true);
        }
        return;
    }
    Number* total = tangents_[step.result];
    each_lane(lanes_, [=](Index i) { total[i] = 0; });
    each_partial(*this, step, [&](int operand, auto factor) {
        each_lane(lanes_, [=, from = tangents_[operand]](Index i) { total[i] += factor(i) * from[i]; });
    });
}

/// The tangent of a slot that does not vary stays 0, and its response is never read.
template <typename Number> void LayeredInterpreter<Number>::add_second_order(const LayeredStep& step) {
    const Number* adjoint = adjoints_[step.result];
    for (const auto& [scale, first, second] : step.gate.summands) {
        if (second != none && plan_->varies[first] && plan_->varies[second]) {
            for (const auto& [one, other] : {std::pair(first, second), std::pair(second, first)}) {
                each_lane(lanes_, [=, to = responses_[one], t = tangents_[other],
                                   c = static_cast<Number>(scale)](Index i) { to[i] += c * adjoint[i] * t[i]; });
            }
        }
    }
    const std::vector<int>& arguments = step.gate.arguments;
    if (step.is_pair) {
        each_lane(lanes_,
                  [=, curvature = values_[step.curvatures], du = tangents_[arguments[0]], dv = tangents_[arguments[1]],
                   u = responses_[arguments[0]], v = responses_[arguments[1]]](Index i) {
                      const Number force = (adjoint[i] > 0 ? adjoint[i] : 0) * curvature[i] * (du[i] - dv[i]);
                      u[i] += force;
                      v[i] -= force;
                  });
        return;
    }
    if (arguments.empty()) {
        return;
    }
    const Number least = step.gate.is_nonsmooth() ? 0 : -std::numeric_limits<Number>::infinity();
    Lanes<Number> weight;
    Lanes<Number> coupled{};
    each_lane(lanes_, [&](Index i) { weight[i] = adjoint[i] < least ? least : adjoint[i]; });
    for (Index k = 0; k < std::ssize(arguments); ++k) {
        const Number* t = tangents_[arguments[k]];
        each_lane(lanes_, [&, to = responses_[arguments[k]], curvature = values_[step.curvatures + k]](Index i) {
            to[i] += weight[i] * curvature[i] * t[i];
        });
        if (arguments.size() > 1) {
            each_lane(lanes_, [&, c = values_[step.couplings + k]](Index i) { coupled[i] += c[i] * t[i]; });
        }
    }
    for (Index k = 0; k < std::ssize(arguments) && arguments.size() > 1; ++k) {
        each_lane(lanes_, [&, to = responses_[arguments[k]], c = values_[step.couplings + k]](Index i) {
            to[i] -= weight[i] * c[i] * coupled[i];
        });
    }
}

template <typename Number>
void LayeredInterpreter<Number>::add_hessian_product(const Number* direction, Number* product) {
    tangents_.allocate(std::ssize(plan_->varies));
    responses_.allocate(std::ssize(plan_->varies));
    for (const LayeredStep& step : plan_->steps) {
        push_forward(step, direction);
    }
    responses_.clear();
    for (Index s = std::ssize(plan_->steps) - 1; s >= 0; --s) {
        const LayeredStep& step = plan_->steps[s];
        pull_back(step, responses_);
        if (step.layer == none) {
            add_second_order(step);
            continue;
        }
        const Layer& layer = plan_->layers[step.layer];
        multiply_slots<Number>(
            {direction + layer.weight(0, layer.first_learned), 1, layer.width()}, adjoints_.from(layer.outputs),
            responses_.to(inputs_between(layer, layer.first_learned, layer.varying_inputs)), lanes_, true);
        add_weight_products(layer, responses_, values_, layer.end_learned, product);
        add_weight_products(layer, adjoints_, tangents_, layer.varying_inputs, product);
    }
}

/// With z = c / sqrt(D), the matrix D - c c^T has the root sqrt(D) - c z^T / (1 + sqrt(1 - |z|^2)).
template <typename Number> void LayeredInterpreter<Number>::add_root(const LayeredStep& step, const ProbeSeed& seed) {
    const std::vector<int>& arguments = step.gate.arguments;
    const Index roots = step.is_pair ? 1 : std::ssize(arguments);
    const Number* adjoint = adjoints_[step.result];
    Lanes<Number> xi;
    Lanes<Number> along{};
    bool is_seeded = false;
    for (Index k = 0; k < roots; ++k) {
        if (!seed(step, k, xi.data())) {
            continue;
        }
        is_seeded = true;
        const Number* curvature = values_[step.curvatures + k];
        each_lane(lanes_, [&, to = responses_[arguments[k]]](Index i) {
            const Number weight = adjoint[i] * curvature[i];
            to[i] += xi[i] *= std::sqrt(weight > 0 ? weight : 0);
        });
        if (step.is_pair) {
            each_lane(lanes_, [&, to = responses_[arguments[1]]](Index i) { to[i] -= xi[i]; });
        } else if (roots > 1) {
            each_lane(lanes_, [&, c = values_[step.couplings + k]](Index i) {
                along[i] += curvature[i] > 0 ? xi[i] * c[i] / curvature[i] : 0;
            });
        }
    }
    if (roots == 1 || !is_seeded) {
        return;
    }
    Lanes<Number> length{};
    for (Index k = 0; k < roots; ++k) {
        each_lane(lanes_, [&, c = values_[step.couplings + k], curvature = values_[step.curvatures + k]](Index i) {
            length[i] += curvature[i] > 0 ? c[i] * c[i] / curvature[i] : 0;
        });
    }
    each_lane(lanes_, [&](Index i) { along[i] /= 1 + std::sqrt(length[i] < 1 ? 1 - length[i] : 0); });
    for (Index k = 0; k < roots; ++k) {
        each_lane(lanes_, [&, to = responses_[arguments[k]], c = values_[step.couplings + k]](Index i) {
            to[i] -= c[i] * along[i];
        });
    }
}

template <typename Number> void LayeredInterpreter<Number>::probe(const ProbeSeed& seed) {
    responses_.allocate(std::ssize(plan_->varies));
    responses_.clear();
    for (Index s = std::ssize(plan_->steps) - 1; s >= 0; --s) {
        const LayeredStep& step = plan_->steps[s];
        pull_back(step, responses_);
        if (!step.gate.arguments.empty()) {
            add_root(step, seed);
        }
    }
}

/// Single precision takes its lanes in larger multiples. The further ones have no adjoint, and so add nothing.
template <typename Number> void LayeredInterpreter<Number>::save(SavedBlock& saved) const {
    const auto convert = [&](const Slab<Number>& from, Slab<float>& to, Index slots) {
        to.allocate(slots);
        for (Index slot = 0; slot < slots; ++slot) {
            each_lane(lanes_, [in = from[slot], out = to[slot]](Index i) { out[i] = static_cast<float>(in[i]); });
        }
    };
    convert(values_, saved.values, plan_->slots);
    convert(adjoints_, saved.adjoints, std::ssize(plan_->varies));
    saved.lanes = (lanes_ + lane_multiple<float>() - 1) / lane_multiple<float>() * lane_multiple<float>();
}

template <> void LayeredInterpreter<float>::swap(SavedBlock& saved, const float* weights) {
    std::swap(values_, saved.values);
    std::swap(adjoints_, saved.adjoints);
    std::swap(lanes_, saved.lanes);
    weights_ = weights;
}

template <typename Number> void LayeredInterpreter<Number>::store_multipliers(BlockMultipliers multipliers) const {
    for (const LayeredStep& step : plan_->steps) {
        if (step.first_multiplier == none) {
            continue;
        }
        const std::vector<int>& arguments = step.gate.arguments;
        const bool has_pieces = step.gate.kink()->is_largest_argument();
        Lanes<Number> top;
        Lanes<Number> largest{};
        std::copy_n(values_[arguments[0]], lanes_, top.data());
        for (Index k = 1; k < std::ssize(arguments); ++k) {
            each_lane(lanes_, [&, u = values_[arguments[k]]](Index i) {
                largest[i] = u[i] > top[i] ? static_cast<Number>(k) : largest[i];
                top[i] = u[i] > top[i] ? u[i] : top[i];
            });
        }
        for (Index k = 0; k < (step.is_pair ? 1 : std::ssize(arguments)); ++k) {
            each_lane(lanes_, [&, lambda = multipliers + (step.first_multiplier + k) * max_lanes,
                               p = values_[step.slopes + k], adjoint = adjoints_[step.result]](Index i) {
                const Number exact = largest[i] == static_cast<Number>(k) ? 1 : 0;
                lambda[i] = static_cast<float>(has_pieces && !(adjoint[i] > 0) ? exact : p[i]);
            });
        }
    }
}

template class LayeredInterpreter<float>;
template class LayeredInterpreter<double>;

} // namespace dcmc::runtime
