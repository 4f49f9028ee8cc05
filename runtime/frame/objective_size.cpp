#include "runtime/frame/objective_size.hpp"

#include "runtime/support/lanes.hpp"
#include "runtime/support/rounding.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

/// A row counts for at most this multiple of the median row. Squares of ordinary noise hardly ever reach it.
constexpr double most_medians = 100;
/// But it may count for so many of the loss's own scale: where classes are nearly separated, the median row is tiny.
constexpr double most_own_scales = 10;
/// So many rows give the median to within a small factor.
constexpr Index median_rows = 256;

void size_of_kink(const BlockInterpreter& gates, int id, GateArrays& sizes) {
    const Gate& gate = gates.plan().circuit[id];
    const double* value = gates.value(id);
    double* own = sizes[id];
    if (!gate.kink()->is_largest_argument()) {
        std::copy_n(value, gates.lanes(), own);
        return;
    }
    LaneScratch spread;
    fill_lanes(spread.data(), gates.lanes(), 0.0);
    for (Index k = 0; k < std::ssize(gate.arguments); ++k) {
        const double* u = gates.value(gate.arguments[k]);
        const double* inner = sizes[gate.arguments[k]];
        each_lane(gates.lanes(), [&, slope = gates.slope(id, k)](Index i) {
            spread[i] = value[i] - u[i] > spread[i] ? value[i] - u[i] : spread[i];
            own[i] += slope[i] > 0 ? inner[i] : 0;
        });
    }
    each_lane(gates.lanes(), [&](Index i) {
        const double whole = own[i] + spread[i];
        own[i] = whole < std::abs(value[i]) ? whole : std::abs(value[i]);
    });
}

bool has_own_scale(const Gate& gate) {
    return gate.op == Op::Atom && gate.atom->degree(gate.constant) == 0;
}

void measure_sizes(const BlockInterpreter& gates, GateArrays& sizes) {
    const Circuit& circuit = gates.plan().circuit;
    for (int id = 0; id < std::ssize(circuit); ++id) {
        const Gate& gate = circuit[id];
        if (gate.is_affine()) {
            continue;
        }
        double* own = sizes[id];
        fill_lanes(own, gates.lanes(), 0.0);
        if (gate.kink() != nullptr) {
            size_of_kink(gates, id, sizes);
        } else if (has_own_scale(gate) && gate.atom->domain(gate.constant) != Domain::Any) {
            fill_lanes(own, gates.lanes(), 1.0);
        } else if (gate.op == Op::Atom) {
            each_lane(gates.lanes(), [=, value = gates.value(id)](Index i) { own[i] = std::abs(value[i]); });
        }
        for (const auto& [scale, first, second] : gate.summands) {
            const double* u = second != none && circuit[second].varies() ? gates.value(first) : sizes[first];
            const double* v = second == none ? nullptr : gates.value(second);
            for (Index i = 0; i < gates.lanes(); ++i) {
                own[i] += std::abs(scale * u[i] * (v == nullptr ? 1 : v[i]));
            }
        }
    }
}

/// The gates that reach the output through no smooth atom and no product of parameters.
std::vector<bool> exposed_gates(const Circuit& circuit) {
    std::vector<bool> exposed(circuit.size());
    exposed.back() = true;
    for (Index id = std::ssize(circuit) - 1; id >= 0; --id) {
        for (const Summand& summand : circuit[id].summands) {
            const bool is_linear = summand.second == none || !circuit[summand.second].varies();
            exposed[summand.first] = exposed[summand.first] || (exposed[id] && is_linear);
        }
    }
    return exposed;
}

/// How much rounding at one gate can change the objective, summed over a block. The adjoints carry the weights.
double rounding_at(const TermAtPoint& at, int id) {
    const BlockInterpreter& gates = at.gates();
    const Gate& gate = at.circuit()[id];
    const double* adjoint = gates.adjoint(id);
    const double* terms = at.terms()[id];
    if (gate.kink() != nullptr) {
        LaneScratch gaps;
        gate.kink()->measure_gaps(gates.kink_block(id), gaps.data());
        return lane_sum(gates.lanes(), [&](Index i) {
            // Each of two pieces may be off.
            return gaps[i] <= 2 * rounding_error * terms[i] ? std::abs(adjoint[i]) * rounding_error * terms[i] : 0;
        });
    }
    double total = 0;
    if (gate.op == Op::Form && (!at.term().source->is_observed() || at.circuit().back().is_affine())) {
        total = rounding_error * lane_sum(gates.lanes(), [=](Index i) { return std::abs(adjoint[i]) * terms[i]; });
    }
    const auto second_order = [&](const double* factor, double scale, int u, int v) {
        total += lane_sum(gates.lanes(), [=, a = at.terms()[u], b = at.terms()[v]](Index i) {
            const double error = std::abs(scale * (factor == nullptr ? 1 : factor[i]) * adjoint[i]) *
                                 (rounding_error * a[i]) * (rounding_error * b[i]);
            return error < infinity ? error : 0;
        });
    };
    for (Index k = 0; k < std::ssize(gate.arguments); ++k) {
        second_order(gates.curvature(id, k), 1, gate.arguments[k], gate.arguments[k]);
    }
    for (const Summand& summand : gate.summands) {
        if (summand.second != none && at.circuit()[summand.second].varies()) {
            second_order(nullptr, summand.scale, summand.first, summand.second);
        }
    }
    return total;
}

/// The weighted sum of the rows' sizes, without what outliers add. Rows that fit to rounding are no evidence of a size.
double resistant_total(const Vector& sizes, const Eigen::Map<const Vector>& weights, double own_scale) {
    std::vector<double> sample;
    for (Index stride = std::max<Index>(1, sizes.size() / median_rows), row = 0; row < sizes.size(); row += stride) {
        if (sizes[row] > 0) {
            sample.push_back(sizes[row]);
        }
    }
    const double median = sample.empty() ? infinity : quantile_of(sample, 0.5);
    return weights.dot(sizes.cwiseMin(std::max(most_medians * median, most_own_scales * own_scale)));
}

void add_term(TermAtPoint& at, ObjectiveSize& total, Matrix& gate_rounding) {
    const Term& term = *at.term().source;
    const Circuit& circuit = at.circuit();
    const Eigen::Map<const Vector> weights(term.weights->data(), term.rows);
    const std::vector<bool> exposed = exposed_gates(circuit);
    GateArrays sizes(circuit, term.rows);
    Vector in_rows(term.rows);
    double own_scale = 0;
    gate_rounding.setZero(term.is_observed() ? 1 : term.rows, std::ssize(circuit));
    for (Index b = 0; b < block_count(term.rows); ++b) {
        const RowBlock block = row_block(b, term.rows);
        const auto lanes_of = [&](const double* first) { return Eigen::Map<const Vector>(first, block.lanes); };
        const auto own_weights = weights.segment(block.first, block.lanes);
        at.load(block, true);
        at.gates().backward(own_weights.data());
        measure_sizes(at.gates(), sizes);
        const auto output = lanes_of(at.gates().output());
        total.value += own_weights.dot(output);
        total.above_floor += own_weights.dot((output.array() - circuit.back().range.low).matrix());
        const auto size = lanes_of(sizes[at.output()]).array();
        in_rows.segment(block.first, block.lanes) =
            (size > 2 * rounding_error * lanes_of(at.terms()[at.output()]).array()).select(size, 0.0);
        for (int id = 0; id < std::ssize(circuit); ++id) {
            if (!circuit[id].varies()) {
                continue;
            }
            total.rounding += rounding_at(at, id);
            own_scale += exposed[id] && has_own_scale(circuit[id]) ? lanes_of(at.gates().adjoint(id)).lpNorm<1>() : 0;
            if (circuit[id].kink() != nullptr && term.is_observed()) {
                gate_rounding(0, id) += rounding_error * own_weights.dot(lanes_of(at.terms()[id]));
            } else if (circuit[id].kink() != nullptr) {
                gate_rounding.col(id).segment(block.first, block.lanes) = rounding_error * lanes_of(at.terms()[id]);
            }
        }
    }
    total.own_scale += term.is_observed() ? std::min(own_scale, 1.0) : 0;
    const double size = term.is_observed() ? resistant_total(in_rows, weights, own_scale) : weights.dot(in_rows);
    total.size += size;
    total.loss_size += term.is_observed() ? size : 0;
}

} // namespace

ObjectiveSize measure_objective(std::span<TermAtPoint> terms, std::span<Matrix> gate_rounding) {
    ObjectiveSize total;
    for (std::size_t t = 0; t < terms.size(); ++t) {
        if (!terms[t].term().is_constraint()) {
            add_term(terms[t], total, gate_rounding[t]);
        }
    }
    return total;
}

} // namespace dcmc::runtime
