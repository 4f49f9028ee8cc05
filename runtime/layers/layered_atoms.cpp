#include "runtime/layers/layered_atoms.hpp"

#include "runtime/atoms/kink.hpp"
#include "runtime/support/lanes.hpp"

#include <Eigen/Core>
#include <cmath>

namespace dcmc::runtime {
namespace {

/// e^-60 is lost beside 1, and keeps products of shares clear of slow subnormal numbers.
constexpr float least_share_exponent = -60;
/// Foresight reaches so many widths of the smoothing. It fades like the curvature of a parabola that stays above the
/// kink.
constexpr int foreseen_widths = 5;
constexpr int foresight_fading = 4;

template <typename Number> Number* at_slot(Number* slots, Index slot) {
    return slots + slot * slot_stride<Number>;
}

template <typename Number>
void evaluate_pair(const LayeredStep& step, const Pass& pass, Number* slots, Index lanes, const float* lambda) {
    const Number* u = at_slot(slots, step.gate.arguments[0]);
    const Number* v = at_slot(slots, step.gate.arguments[1]);
    Number* value = at_slot(slots, step.result);
    Number* p = at_slot(slots, step.slopes);
    Number* curvature = at_slot(slots, step.curvatures);
    const auto sigma = static_cast<Number>(pass.sigma / step.unit);
    const Number squared_temperature = 1 / (sigma * sigma);
    if (pass.smoothing == Smoothing::Exact) {
        each_lane(lanes, [=](Index i) {
            value[i] = v[i] > u[i] || std::isnan(v[i]) ? v[i] : u[i];
            p[i] = v[i] > u[i] ? 0 : 1;
        });
    } else if (pass.smoothing == Smoothing::Soft) {
        each_lane(lanes, [=](Index i) {
            const Number gap = u[i] - v[i];
            const Number root = std::sqrt(gap * gap + squared_temperature);
            value[i] = (u[i] + v[i] + root) / 2;
            p[i] = (1 + gap / root) / 2;
        });
    } else {
        each_lane(lanes, [=, softness = 1 / sigma](Index i) {
            const Number unclipped = lambda[i] + sigma * (u[i] - v[i]) / 2;
            const Number above = unclipped < 0 ? 0 : unclipped;
            const Number share = above > 1 ? 1 : above;
            p[i] = share;
            value[i] = share * u[i] + (1 - share) * v[i] - (share - lambda[i]) * (share - lambda[i]) * softness;
        });
    }
    if (pass.order == Order::Hessian && pass.smoothing == Smoothing::Soft) {
        each_lane(lanes, [=](Index i) { // 4 p (1 - p) = t^2 / root^2
            const Number spread = std::max<Number>(4 * p[i] * (1 - p[i]), 0);
            curvature[i] = sigma / 2 * spread * std::sqrt(spread);
        });
    } else if (pass.order == Order::Hessian && pass.smoothing == Smoothing::Proximal) {
        each_lane(lanes, [=, share = static_cast<Number>(pass.foresight)](Index i) {
            const Number beyond = std::abs(lambda[i] + sigma * (u[i] - v[i]) / 2 - Number{0.5}) - Number{0.5};
            const Number outside = beyond < foreseen_widths ? share / (1 + foresight_fading * beyond) : 0;
            curvature[i] = sigma / 2 * (beyond < 0 ? 1 : outside);
        });
    }
    if (step.caps_power && pass.leak > 0) {
        // A square would let outliers take the fit. An excess e over the cap c leaks as 2 c (sqrt(1 + e / c) - 1).
        each_lane(lanes, [=, leak = static_cast<Number>(pass.leak)](Index i) {
            const Number excess = value[i] - u[i];
            const Number root = v[i] == 0 ? 1 : std::sqrt(1 + std::abs(excess / v[i]));
            value[i] -= leak * 2 * excess / (1 + root);
            p[i] += leak * (1 - p[i]) / root;
        });
    } else if (step.is_cap && pass.leak > 0) {
        each_lane(lanes, [=, leak = static_cast<Number>(pass.leak)](Index i) {
            value[i] += leak * (u[i] - value[i]);
            p[i] += leak * (1 - p[i]);
        });
    }
}

using Floats = Eigen::Map<Eigen::ArrayXf, Eigen::Aligned16>;

/// log(sum exp(sigma u)) / sigma.
void soft_largest(const LayeredStep& step, float sigma, Order order, float* slots, Index lanes) {
    const auto array = [&](Index slot) { return Floats(at_slot(slots, slot), lanes); };
    const std::vector<int>& arguments = step.gate.arguments;
    Floats top = array(step.result);
    Floats total = array(step.curvatures);
    top = array(arguments[0]);
    for (const int argument : arguments) {
        top = top.max(array(argument));
    }
    total.setZero();
    for (Index k = 0; k < std::ssize(arguments); ++k) {
        total += array(step.slopes + k) = (sigma * (array(arguments[k]) - top)).max(least_share_exponent).exp();
    }
    top += total.log() * (1 / sigma);
    total = total.inverse();
    for (Index k = 0; k < std::ssize(arguments); ++k) {
        array(step.slopes + k) *= total;
    }
    for (Index k = 0; k < std::ssize(arguments) && order == Order::Hessian; ++k) {
        array(step.curvatures + k) = sigma * array(step.slopes + k);
        array(step.couplings + k) = std::sqrt(sigma) * array(step.slopes + k);
    }
}

/// False if the atom has no kernel in single precision.
bool evaluate_in_single(const LayeredStep& step, const Pass& pass, float* slots, Index lanes) {
    const Atom* atom = step.gate.atom;
    if (atom == &atoms::logsumexp() || (atom == &atoms::max() && pass.smoothing == Smoothing::Soft)) {
        const auto sigma = static_cast<float>(atom == &atoms::max() ? 2 * pass.sigma / step.unit : 1);
        soft_largest(step, sigma, pass.order, slots, lanes);
        return true;
    }
    if (!step.gate.domain.is_whole_line()) {
        return false;
    }
    const Floats u(at_slot(slots, step.gate.arguments[0]), lanes);
    Floats value(at_slot(slots, step.result), lanes);
    Floats slope(at_slot(slots, step.slopes), lanes);
    Floats curvature(at_slot(slots, step.curvatures), lanes);
    if (atom == &atoms::power() && step.gate.constant == 2) {
        value = u.square();
        slope = 2 * u;
        curvature.setConstant(2);
    } else if (atom == &atoms::tanh()) {
        value = u.tanh();
        slope = 1 - value.square();
        curvature = -2 * value * slope;
    } else if (atom == &atoms::sigmoid() || atom == &atoms::softplus()) {
        curvature = (-u.abs()).max(least_share_exponent).exp();
        each_lane(lanes, [u = u.data(), e = curvature.data(), p = slope.data()](Index i) {
            p[i] = (u[i] > 0 ? 1 : e[i]) / (1 + e[i]);
        });
        if (atom == &atoms::softplus()) {
            value = u.max(0) + curvature.log1p();
            curvature = slope * (1 - slope);
        } else {
            value = slope;
            slope = value * (1 - value);
            curvature = slope * (1 - 2 * value);
        }
    } else {
        return false;
    }
    return true;
}

template <typename From, typename To> void convert_lanes(const From* from, To* to, Index lanes) {
    each_lane(lanes, [=](Index i) { to[i] = static_cast<To>(from[i]); });
}

} // namespace

template <typename Number>
void LayeredAtoms<Number>::evaluate(const LayeredStep& step, const Pass& pass, Number* slots, Index lanes,
                                    BlockMultipliers multipliers) {
    const bool is_proximal = pass.smoothing == Smoothing::Proximal && step.first_multiplier != none;
    const float* lambda = is_proximal ? multipliers + step.first_multiplier * max_lanes : nullptr;
    if (step.is_pair) {
        evaluate_pair(step, pass, slots, lanes, lambda);
        return;
    }
    if constexpr (std::is_same_v<Number, float>) {
        if (evaluate_in_single(step, pass, slots, lanes)) {
            return;
        }
    }
    evaluate_in_double(step, pass, slots, lanes, lambda);
}

template <typename Number>
void LayeredAtoms<Number>::evaluate_in_double(const LayeredStep& step, const Pass& pass, Number* slots, Index lanes,
                                              const float* multipliers) {
    constexpr Index arrays_per_argument = 5;
    constexpr Index stride = slot_stride<double>;
    const Gate& gate = step.gate;
    const Index arity = std::ssize(gate.arguments);
    scratch_.resize(std::max<std::size_t>(scratch_.size(), (arrays_per_argument * arity + 2) * stride));
    const Strided<double> copies{scratch_.data(), stride};
    const Strided<double> lambda = copies.from(arity);
    double* sigma = lambda[arity];
    AtomBlock block{.lanes = lanes, .exponent = gate.constant, .order = pass.order};
    if constexpr (std::is_same_v<Number, double>) {
        block.value = at_slot(slots, step.result);
        block.slope = {at_slot(slots, step.slopes), stride};
    } else {
        block.value = lambda[arity + 1];
        block.slope = lambda.from(arity + 2);
    }
    block.curvature = block.slope.from(arity);
    block.coupling = block.curvature.from(arity);

    arguments_.resize(arity);
    for (Index k = 0; k < arity; ++k) {
        const Number* u = at_slot(slots, gate.arguments[k]);
        each_lane(lanes, [=, inside = copies[k], domain = gate.domain](Index i) {
            const double above = u[i] < domain.low ? domain.low : u[i];
            inside[i] = above > domain.high ? domain.high : above;
        });
        arguments_[k] = copies[k];
        if (multipliers != nullptr) {
            convert_lanes(multipliers + k * max_lanes, lambda[k], lanes);
        }
    }
    block.arguments = arguments_;
    if (gate.is_nonsmooth()) {
        fill_lanes(sigma, lanes, (pass.smoothing == Smoothing::Soft ? 2 : 1) * pass.sigma / step.unit);
        block.smoothing = pass.smoothing;
        block.sigma = sigma;
        block.multiplier = lambda.as_const();
    }
    gate.atom->evaluate(block);
    if (!gate.domain.is_whole_line()) { // It goes on along its tangent.
        each_lane(lanes, [&, u = at_slot(slots, gate.arguments[0]), inside = copies[0]](Index i) {
            const double beyond = u[i] - inside[i];
            block.value[i] += beyond == 0 ? 0 : block.slope.first[i] * beyond;
            block.curvature.first[i] = beyond == 0 ? block.curvature.first[i] : 0;
        });
    }
    if constexpr (std::is_same_v<Number, float>) {
        convert_lanes(block.value, at_slot(slots, step.result), lanes);
        for (Index k = 0; k < (pass.order == Order::Hessian ? 3 : 1) * arity; ++k) {
            convert_lanes(block.slope[k], at_slot(slots, step.slopes + k), lanes);
        }
    }
}

template class LayeredAtoms<float>;
template class LayeredAtoms<double>;

} // namespace dcmc::runtime
