#include "runtime/composite/row_term.hpp"

#include "runtime/circuit/degree.hpp"
#include "runtime/circuit/freezing.hpp"
#include "runtime/circuit/sizes.hpp"
#include "runtime/support/lanes.hpp"
#include "runtime/support/moments.hpp"
#include "runtime/support/rounding.hpp"

#include <cmath>

#include <utility>

namespace dcmc::runtime::linear {
namespace {

/// A form that moves this far has reached the end of any tail, and its square does not overflow.
constexpr double far_distance = 1e100;
/// A form beyond this has run away, and a step of that distance says nothing about where its row ends.
constexpr double most_settled_form = 1e50;
/// So many rows give the usual gap of a kink to within a small factor.
constexpr Index gap_sample = 512;

std::vector<int> maxima_of(const Term& term, const Majorant& majorant) {
    return majorant.has_remainder ? std::vector<int>()
                                  : outer_maxima(majorant.circuit, std::ssize(term.forms)).value_or(std::vector<int>());
}

/// With `omits_maxima`, each kink and each softened maximum becomes the constant 0.
DerivativePlan plan_of(const Term& term, Majorant majorant, bool omits_maxima) {
    if (majorant.circuit.empty()) {
        return source_plan(term.circuit);
    }
    if (omits_maxima) {
        std::ranges::for_each(maxima_of(term, majorant), [&](int id) { majorant.circuit[id] = constant_gate(0); });
        std::ranges::replace_if(
            majorant.circuit, [](const Gate& gate) { return gate.kink() != nullptr; }, constant_gate(0));
    }
    return majorant_plan(majorant);
}

/// For each gate, whether it reaches the last one through sums and products alone.
std::vector<bool> summands_of_result(const Circuit& circuit) {
    std::vector<bool> is_summand(circuit.size());
    is_summand.back() = true;
    for (Index id = std::ssize(circuit) - 1; id >= 0; --id) {
        for (const Summand& summand : circuit[id].summands) {
            is_summand[summand.first] = is_summand[summand.first] || is_summand[id];
        }
    }
    return is_summand;
}

} // namespace

/// A smooth term that is not convex needs no majorant: it has its Gauss-Newton curvature, and a line search.
RowTerm::RowTerm(const Term& stated, std::span<const int> intercepts, Kinks kinks, int threads)
    : source(stated), map(stated.is_observed() ? data_map(stated, intercepts, threads) : summand_map(stated)),
      majorant_(!is_differentiable(stated.circuit) || is_convex(stated.circuit) || kinks == Kinks::Interior
                    ? majorize(stated.circuit, static_cast<int>(stated.columns.size()))
                    : Majorant()),
      is_kinked_(!is_differentiable(stated.circuit) ||
                 (kinks == Kinks::Interior && !maxima_of(stated, majorant_).empty())),
      is_smoothed_(is_kinked_ && kinks == Kinks::Smoothed),
      plan_(plan_of(stated, majorant_, is_kinked_ && !is_smoothed_)),
      is_quadratic_(is_convex_quadratic(plan_.circuit) && (is_kinked_ || !has_anchor())),
      exact_plan_(first_order_plan(stated.circuit)), model_(plan_, std::min(max_lanes, stated.rows)),
      exact_(exact_plan_, std::min(max_lanes, stated.rows)), units_(stated.circuit.size(), 1.0),
      columns_(stated.columns.size() + majorant_.frozen.size()) {
    state.frozen.setZero(source.rows, std::ssize(majorant_.frozen));
    state.multipliers.setZero(source.rows, is_smoothed_ ? plan_.multipliers : 0);
    for (std::size_t id = 0; id < plan_.circuit.size() && is_smoothed_; ++id) {
        if (const Gate& gate = plan_.circuit[id]; gate.kink() != nullptr && gate.kink()->is_largest_argument()) {
            const Index arity = std::ssize(gate.arguments);
            state.multipliers.middleCols(plan_.first_multiplier[id], arity).setConstant(1 / static_cast<double>(arity));
        }
    }
}

Pass RowTerm::smoothed(Order order) const {
    return {.smoothing = is_smoothed_ ? Smoothing::Proximal : Smoothing::Exact,
            .order = order,
            .sigma = state.sigma,
            .reweights = reweights};
}

void RowTerm::select_columns(Index first_row) {
    const Index own_columns = std::ssize(source.columns);
    for (Index c = 0; c < std::ssize(columns_); ++c) {
        columns_[c] =
            c < own_columns ? source.columns[c]->data() + first_row : &state.frozen(first_row, c - own_columns);
    }
}

template <typename Visit>
void RowTerm::each_block(BlockInterpreter& interpreter, Pass pass, double length, Visit visit) {
    for (Index b = 0; b < block_count(source.rows); ++b) {
        const RowBlock block = row_block(b, source.rows);
        select_columns(block.first);
        for (Index f = 0; f < state.forms.cols(); ++f) {
            const double* from = &state.forms(block.first, f);
            const double* along = length == 0 ? from : &change(block.first, f);
            each_lane(block.lanes, [=, to = interpreter.forms()[f]](Index i) { to[i] = from[i] + length * along[i]; });
        }
        double* multipliers = state.multipliers.size() == 0 ? nullptr : &state.multipliers(block.first, 0);
        interpreter.forward(pass, {block.lanes, columns_, {multipliers, source.rows}, {units_.data(), 1}});
        visit(block);
    }
}

Sample RowTerm::differentiate(double flat_fall) {
    const bool needs_curvature = !is_quadratic() || adjoints.size() == 0;
    adjoints.resize(source.rows, state.forms.cols());
    if (needs_curvature) {
        curvature.reset(source.rows, state.forms.cols());
    }
    long double value = 0;
    double terms = 0;
    movement = 0;
    each_block(model_, smoothed(needs_curvature ? Order::Hessian : Order::Gradient), 0, [&](RowBlock block) {
        const double* weights = weights_at(block);
        const double* output = model_.output();
        value += lane_sum(block.lanes, [=](Index i) { return weights[i] * output[i]; });
        terms += lane_sum(block.lanes, [=](Index i) { return weights[i] * std::abs(output[i]); });
        model_.backward(weights);
        for (Index f = 0; f < adjoints.cols(); ++f) {
            std::copy_n(model_.form_adjoints()[f], block.lanes, &adjoints(block.first, f));
        }
        if (needs_curvature) {
            curvature.add_block(model_, block.first);
        }
        movement += is_smoothed_ ? model_.multiplier_movement() : 0;
    });
    for (Maxima& own : maxima) {
        value += own.differentiate(state.forms, adjoints, curvature);
        terms += own.rounding_terms(state.forms);
    }
    dropped_fall = 0;
    dropped_rows = 0;
    if (flat_fall > 0 && adjoints.cols() == 1 && !is_kinked_ && source.is_observed()) {
        drop_flat_rows(flat_fall);
    }
    return {static_cast<double>(value), terms + adjoints.cwiseProduct(state.forms).lpNorm<1>()};
}

/// A row that still falls far out, or is level there, has its infimum there.
void RowTerm::drop_flat_rows(double flat_fall) {
    Vector values(source.rows);
    each_block(exact_, {}, 0, [&](RowBlock block) { std::copy_n(exact_.output(), block.lanes, &values[block.first]); });
    const Matrix along = std::exchange(change, -adjoints.cwiseSign());
    each_block(exact_, {}, far_distance, [&](RowBlock block) {
        for (Index i = 0; i < block.lanes; ++i) {
            const double fall = values[block.first + i] - exact_.output()[i];
            const bool is_settled = std::abs(state.forms(block.first + i, 0)) < most_settled_form;
            if (double& adjoint = adjoints(block.first + i, 0);
                is_settled && fall >= 0 && fall <= flat_fall && adjoint != 0) {
                adjoint = 0;
                dropped_fall += weights_at(block)[i] * fall;
                ++dropped_rows;
            }
        }
    });
    change = along;
}

Sample RowTerm::try_step(double length) {
    long double value = 0;
    double slope = 0;
    each_block(model_, smoothed(Order::Gradient), length, [&](RowBlock block) {
        const double* weights = weights_at(block);
        value += lane_sum(block.lanes, [=, output = model_.output()](Index i) { return weights[i] * output[i]; });
        model_.backward(weights);
        for (Index f = 0; f < change.cols(); ++f) {
            slope += lane_sum(block.lanes, [own = model_.form_adjoints()[f], along = &change(block.first, f)](Index i) {
                return own[i] * along[i];
            });
        }
    });
    return {.value = static_cast<double>(value), .slope = slope};
}

Measure RowTerm::measure() {
    const std::vector<int> with_own_scale = gates_with_own_scale(source.circuit);
    GateArrays sizes(source.circuit, source.rows);
    Vector in_rows(source.rows);
    long double value = 0;
    double own_scale = 0;
    each_block(exact_, {.order = Order::Gradient}, 0, [&](RowBlock block) {
        const double* weights = weights_at(block);
        value += lane_sum(block.lanes, [=, output = exact_.output()](Index i) { return weights[i] * output[i]; });
        measure_sizes(exact_, sizes);
        std::copy_n(sizes[std::ssize(source.circuit) - 1], block.lanes, &in_rows[block.first]);
        if (!with_own_scale.empty()) {
            exact_.backward(weights);
        }
        for (const int id : with_own_scale) {
            own_scale += lane_sum(block.lanes, [own = exact_.adjoint(id)](Index i) { return std::abs(own[i]); });
        }
    });
    const Eigen::Map<const Vector> weights(source.weights->data(), source.rows);
    if (!source.is_observed()) {
        return {static_cast<double>(value), weights.dot(in_rows)};
    }
    return {static_cast<double>(value), resistant_total(in_rows, weights, own_scale), std::min(own_scale, 1.0)};
}

double RowTerm::majorant_value() {
    long double value = 0;
    each_block(model_, {}, 0, [&](RowBlock block) {
        value += lane_sum(block.lanes, [weights = weights_at(block), output = model_.output()](Index i) {
            return weights[i] * output[i];
        });
    });
    return static_cast<double>(value);
}

void RowTerm::find_maxima(double ceiling) {
    maxima.clear();
    if (!is_kinked_) {
        return;
    }
    select_columns(0);
    for (AffineMaximum& own :
         affine_maxima(majorant_.circuit, columns_, *source.weights, state.forms.cols(), ceiling)) {
        if (own.weights.maxCoeff() > 0) {
            maxima.emplace_back(std::move(own));
        }
    }
}

void RowTerm::set_units(double fallback) {
    std::vector<std::vector<double>> samples(source.circuit.size());
    const Index stride = std::max<Index>(1, source.rows / gap_sample);
    each_block(exact_, {.order = Order::Gradient}, 0, [&](RowBlock block) {
        LaneScratch gaps;
        for (int id = 0; id < std::ssize(samples) && source.is_observed(); ++id) {
            if (const Kink* kink = source.circuit[id].kink()) {
                kink->measure_gaps(exact_.kink_block(id), gaps.data());
                for (Index i = round_up(block.first, stride) - block.first; i < block.lanes; i += stride) {
                    if (gaps[i] > 0 && gaps[i] < infinity) {
                        samples[id].push_back(gaps[i]);
                    }
                }
            }
        }
    });
    std::ranges::transform(samples, units_.begin(),
                           [&](std::vector<double>& gaps) { return gaps.empty() ? fallback : quantile_of(gaps, 0.5); });
}

double RowTerm::anchor(double ahead) {
    if (!has_anchor()) {
        return 0;
    }
    const Matrix before = state.frozen;
    each_block(exact_, {.order = Order::Hessian}, ahead, [&](RowBlock block) {
        for (Index c = 0; c < state.frozen.cols(); ++c) {
            freeze(majorant_.frozen[c], exact_, &state.frozen(block.first, c));
        }
    });
    return (before.array() != state.frozen.array()).rowwise().any().cast<double>().mean();
}

void RowTerm::relax() {
    const Circuit& circuit = source.circuit;
    const auto varies = [&](int operand) { return circuit[operand].varies(); };
    const std::vector<bool> is_summand = summands_of_result(circuit);
    for (Index c = 0; c < state.frozen.cols(); ++c) {
        const auto& [from, id, argument, part] = majorant_.frozen[c];
        const Gate& gate = circuit[id];
        if (from == Frozen::Source::Slope && gate.kink() != nullptr && gate.kink()->is_largest_argument() &&
            std::ranges::count_if(gate.arguments, varies) == 1) {
            // The cap of min(f, c) is its constant. That of f - relu(g) is g, and there the constant is the way out.
            const bool caps_by_varying = is_summand[id] && gate.curvature == Curvature::Convex;
            const bool is_taken = varies(gate.arguments[argument]) != caps_by_varying;
            state.frozen.col(c).setConstant(std::clamp(is_taken ? 1.0 : 0.0, part.low, part.high));
        }
    }
}

void RowTerm::update_multipliers() {
    each_block(model_, smoothed(Order::Gradient), 0, [&](RowBlock) { model_.store_multipliers(); });
}

std::vector<RowTie> RowTerm::ties(double width) {
    std::vector<int> linearised;
    for (const Frozen& frozen : majorant_.frozen) {
        if (frozen.source == Frozen::Source::Slope && source.circuit[frozen.gate].kink() != nullptr) {
            linearised.push_back(frozen.gate);
        }
    }
    std::ranges::sort(linearised);
    linearised.erase(std::unique(linearised.begin(), linearised.end()), linearised.end());
    std::vector<RowTie> found;
    each_block(exact_, {.order = Order::Gradient}, 0, [&](RowBlock block) {
        LaneScratch gaps;
        for (const int id : linearised) {
            const Kink& kink = *source.circuit[id].kink();
            const KinkBlock pieces = exact_.kink_block(id);
            kink.measure_gaps(pieces, gaps.data());
            for (Index i = 0; i < block.lanes; ++i) {
                const double reach = width * units_[id] + 2 * rounding_error * std::abs(pieces.value[i]);
                if (gaps[i] <= reach) {
                    found.push_back({id, block.first + i, kink.face(pieces, i, reach)});
                }
            }
        }
    });
    return found;
}

void RowTerm::choose(const RowTie& tie) {
    for (Index c = 0; c < state.frozen.cols(); ++c) {
        if (const auto& [from, gate, argument, part] = majorant_.frozen[c];
            from == Frozen::Source::Slope && gate == tie.gate) {
            state.frozen(tie.row, c) = std::clamp(tie.face.slopes[argument], part.low, part.high);
        }
    }
}

/// A smooth row's slope follows the rounding of its form. A multiplier is a difference of numbers of the largest size.
Matrix RowTerm::adjoint_noise() const {
    if (is_smoothed_) {
        const Eigen::Map<const Vector> weights(source.weights->data(), source.rows);
        const double largest = (weights.cwiseInverse().asDiagonal() * adjoints).lpNorm<Eigen::Infinity>();
        return rounding_error * largest * weights.replicate(1, adjoints.cols());
    }
    std::vector<double> sizes(state.forms.data(), state.forms.data() + state.forms.size());
    std::ranges::transform(sizes, sizes.begin(), [](double value) { return std::abs(value); });
    return rounding_error * curvature.diagonal().array().abs() * (state.forms.array().abs() + quantile_of(sizes, 0.5));
}

} // namespace dcmc::runtime::linear
