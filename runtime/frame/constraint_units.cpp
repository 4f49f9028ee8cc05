#include "runtime/frame/constraint_units.hpp"

#include "runtime/scaling/forms.hpp"
#include "runtime/support/lanes.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

/// For each entry of beta, this quantile of how far its coordinates move it.
Vector reach_of_beta(const SparseMatrix& coefficients, const Vector& units, double share) {
    Vector reach = Vector::Zero(coefficients.rows());
    std::vector<double> moves;
    for (Index place = 0; place < reach.size(); ++place) {
        moves.clear();
        for (SparseMatrix::InnerIterator entry(coefficients, place); entry; ++entry) {
            if (const double move = std::abs(entry.value()) * units[entry.col()]; move > 0) {
                moves.push_back(move);
            }
        }
        reach[place] = moves.empty() ? 0 : quantile_of(moves, share);
    }
    return reach;
}

/// From the forms up: each gate moves as far as its most mobile operand takes it. Beyond first order, that counts all
/// pieces of a kink, and the curvature of other atoms.
void measure_reach(const TermAtPoint& at, bool to_first_order, GateArrays& reach) {
    const BlockInterpreter& gates = at.gates();
    for (int id = 0; id <= at.output(); ++id) {
        const Gate& gate = at.circuit()[id];
        if (gate.op == Op::Form) {
            continue;
        }
        double* own = reach[id];
        fill_lanes(own, gates.lanes(), 0.0);
        gates.each_partial(id, [&](int operand, double scale, const double* factor) {
            for (Index i = 0; i < gates.lanes(); ++i) {
                const double slope = gate.kink() != nullptr && !to_first_order ? 1 : std::abs(scale * factor[i]);
                own[i] = std::max(own[i], slope * reach[operand][i]);
            }
        });
        if (gate.op != Op::Atom || gate.kink() != nullptr || to_first_order) {
            continue;
        }
        const double degree = gate.atom->degree(gate.constant);
        for (Index i = 0; i < gates.lanes(); ++i) {
            const double moved = reach[gate.arguments[0]][i];
            own[i] = std::max(own[i],
                              degree > 1 ? std::pow(moved, degree) : std::abs(gates.curvature(id)[i]) * moved * moved);
        }
    }
}

/// A number for each row, or their weighted sum for an averaged constraint. `in_block` gives the lanes of a block.
template <typename InBlock> Vector gather(const Term& term, InBlock in_block) {
    Vector in_rows(term.rows);
    for (Index b = 0; b < block_count(term.rows); ++b) {
        const RowBlock block = row_block(b, term.rows);
        std::copy_n(in_block(block), block.lanes, in_rows.data() + block.first);
    }
    if (!term.averaged) {
        return in_rows;
    }
    long double total = 0;
    for (Index row = 0; row < term.rows; ++row) {
        total += (*term.weights)[row] * in_rows[row];
    }
    return Vector::Constant(1, static_cast<double>(total));
}

/// On its edge a constraint moves to first order, and its curvature is for the metric to absorb. Far from the edge, or
/// without a slope, the rest counts too.
Vector reach_of_output(TermAtPoint& at, Vector in_beta, const Vector& excess) {
    const ScaledTerm& term = at.term();
    for (int f = 0; f < std::ssize(term.forms); ++f) { // A form of the data moves by the mean over its columns.
        if (term.source->is_observed() && term.map_of(f).dense() != nullptr) {
            auto own = in_beta.segment(term.forms[f].offset, term.map_of(f).columns());
            own /= std::max(1.0, static_cast<double>((own.array() > 0).count()));
        }
    }
    GateArrays reach(at.circuit(), term.rows());
    const auto measure = [&](bool to_first_order) {
        return gather(*term.source, [&](RowBlock block) {
            at.load(block, false);
            load_form_terms(term, in_beta, block, reach, term.plan);
            measure_reach(at, to_first_order, reach);
            return reach[at.output()];
        });
    };
    Vector first = measure(true);
    if (at.circuit()[at.output()].is_affine()) {
        return first;
    }
    const Vector whole = measure(false);
    const Vector between = excess.cwiseAbs().cwiseMin(whole).cwiseMax(first);
    return (between.array() > 0).select(between, whole);
}

} // namespace

Vector reach_of_constraint(TermAtPoint& at, const SparseMatrix& coefficients, const Vector& excess) {
    return reach_of_output(at, reach_of_beta(coefficients, Vector::Ones(coefficients.cols()), 1), excess);
}

ConstraintState measure_constraint(TermAtPoint& at) {
    const Term& term = *at.term().source;
    ConstraintState state;
    state.excess = gather(term, [&](RowBlock block) {
        at.load(block, false);
        return at.gates().value(at.output());
    });
    state.terms = gather(term, [&](RowBlock block) {
        at.load(block, true);
        return at.terms()[at.output()];
    });
    state.unit.setZero(state.excess.size());
    return state;
}

void settle_constraint(Sensitivity& sensitivity, const Vector& coordinate_units, ConstraintState& state) {
    TermAtPoint& at = sensitivity.at();
    const ScaledTerm& term = at.term();
    if ((state.unit.array() == 0).any()) {
        // An entry of beta over the data is one coordinate's, but for what is left of the columns' means.
        const double share = term.source->is_observed() ? 1 : 0.5;
        const Vector found =
            reach_of_output(at, reach_of_beta(term.coefficients, coordinate_units, share), state.excess);
        state.unit = (state.unit.array() == 0 && found.array().isFinite()).select(found, state.unit);
    }
    for (Index row = 0; row < term.rows(); ++row) {
        const Index own = term.source->averaged ? 0 : row;
        const double unit = state.unit[own];
        const double nearness = unit > 0 ? unit / (unit + std::abs(state.excess[own])) : 0;
        sensitivity.output[row] = unit > 0 ? 1 / unit : 0;
        sensitivity.share[row] = nearness * nearness * (term.source->averaged ? (*term.source->weights)[row] : 1);
    }
}

} // namespace dcmc::runtime
