#include "runtime/frame/objective_size.hpp"

#include "runtime/circuit/sizes.hpp"
#include "runtime/support/lanes.hpp"
#include "runtime/support/rounding.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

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

void add_term(TermAtPoint& at, ObjectiveSize& total, Matrix& gate_rounding) {
    const Term& term = *at.term().source;
    const Circuit& circuit = at.circuit();
    const Eigen::Map<const Vector> weights(term.weights->data(), term.rows);
    const std::vector<int> with_own_scale = gates_with_own_scale(circuit);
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
        for (const int id : with_own_scale) {
            own_scale += lanes_of(at.gates().adjoint(id)).lpNorm<1>();
        }
        for (int id = 0; id < std::ssize(circuit); ++id) {
            if (!circuit[id].varies()) {
                continue;
            }
            total.rounding += rounding_at(at, id);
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
