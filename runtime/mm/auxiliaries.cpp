#include "runtime/mm/auxiliaries.hpp"

#include "runtime/support/lanes.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace dcmc::runtime {
namespace {

/// Newton's method needs a handful of rounds. The limit is for flat tails, where it crawls and bisection does the work.
constexpr int most_edge_rounds = 200;
/// One round in so many bisects, so that the bracket shrinks whatever Newton's method does.
constexpr int bisection_period = 8;
/// A relative step this small is a few roundings.
constexpr double edge_tolerance = 1e-14;

/// The slope of an atom of one argument, continued along its tangent outside the gate's domain.
void slopes_at(const Gate& gate, const double* r, Index lanes, double* slope, double* curvature) {
    LaneScratch inside;
    LaneScratch value;
    for (Index i = 0; i < lanes; ++i) {
        inside[i] = std::clamp(r[i], gate.domain.low, gate.domain.high);
    }
    const double* argument = inside.data();
    gate.atom->evaluate({.lanes = lanes,
                         .arguments = {&argument, 1},
                         .exponent = gate.constant,
                         .order = Order::Hessian,
                         .value = value.data(),
                         .slope = {slope, 0},
                         .curvature = {curvature, 0}});
    for (Index i = 0; i < lanes; ++i) {
        curvature[i] = inside[i] == r[i] ? curvature[i] : 0;
    }
}

/// Solves phi'(r) + weight (r - centre) = 0 by Newton's method within a bracket.
void find_edges(const Gate& gate, const double* centre, const double* weight, Index lanes, double* r) {
    LaneScratch slope;
    LaneScratch curvature;
    LaneScratch low;
    LaneScratch high;
    std::copy_n(centre, lanes, r);
    bool settled = false;
    for (int round = 0; round < most_edge_rounds && !settled; ++round) {
        slopes_at(gate, r, lanes, slope.data(), curvature.data());
        settled = true;
        for (Index i = 0; i < lanes; ++i) {
            const double excess = slope[i] + weight[i] * (r[i] - centre[i]);
            if (round == 0) {
                std::tie(low[i], high[i]) = std::minmax({r[i], r[i] - excess / weight[i]});
            }
            (excess > 0 ? high[i] : low[i]) = r[i];
            const double newton = r[i] - excess / (curvature[i] + weight[i]);
            const bool usable = low[i] <= newton && newton <= high[i] && (round + 1) % bisection_period != 0;
            const bool done = std::abs(newton - r[i]) <= edge_tolerance * (std::abs(r[i]) + std::abs(centre[i]));
            r[i] = usable || done ? newton : (low[i] + high[i]) / 2;
            settled = settled && done;
        }
    }
}

} // namespace

Auxiliaries::Move Auxiliaries::move_to(const Vector& point) {
    Move move;
    std::vector<Vector> costs;
    for (int t = 0; t < std::ssize(problem_->terms); ++t) {
        move.values.emplace_back(problem_->terms[t].rows(), surrogate_->majorant(t).lifts.size());
        costs.emplace_back(Vector::Zero(problem_->terms[t].rows()));
    }
    surrogate_->evaluator().visit(
        point, {.order = Order::Gradient}, true, [&](int t, Index first, const BlockInterpreter& interpreter) {
            const Majorant& majorant = surrogate_->majorant(t);
            for (Index k = 0; k < std::ssize(majorant.lifts); ++k) {
                const Lift& lift = majorant.lifts[k];
                const double* u = interpreter.value(majorant.circuit[lift.gate].arguments[0]);
                for (Index i = 0, row = first; i < interpreter.lanes(); ++i, ++row) {
                    const double edge = column(t, lift.edge)[row];
                    const double r = lift.increasing ? std::max(u[i], edge) : std::min(u[i], edge);
                    const double moved = r - column(t, lift.centre)[row];
                    move.values[t](row, k) = r;
                    costs[t][row] +=
                        interpreter.adjoint(lift.gate)[i] * column(t, lift.weight)[row] * moved * moved / 2;
                }
            }
        });
    for (const Vector& in_rows : costs) {
        move.proximal_term += in_rows.sum();
    }
    return move;
}

void Auxiliaries::take(const Move& move) {
    for (int t = 0; t < std::ssize(problem_->terms); ++t) {
        for (Index k = 0; k < move.values[t].cols(); ++k) {
            column(t, surrogate_->majorant(t).lifts[k].centre) = move.values[t].col(k);
        }
    }
}

void Auxiliaries::reset(const Vector& point) {
    for (int t = 0; t < std::ssize(problem_->terms); ++t) {
        for (const Lift& lift : surrogate_->majorant(t).lifts) {
            column(t, lift.edge).setConstant(lift.increasing ? -infinity : infinity);
            column(t, lift.weight).setZero();
            column(t, lift.centre).setZero();
        }
    }
    take(move_to(point));
}

void Auxiliaries::set_weight(double c) {
    for (int t = 0; t < std::ssize(problem_->terms); ++t) {
        const ScaledTerm& term = problem_->terms[t];
        const Majorant& majorant = surrogate_->majorant(t);
        for (const Lift& lift : majorant.lifts) {
            const Gate& gate = majorant.circuit[lift.gate];
            // phi(r) is in unit^degree and r^2 in unit^2, so the weight between them is in unit^(degree - 2).
            const double power = gate.atom->degree(gate.constant) - 2;
            auto weight = column(t, lift.weight);
            for (Index row = 0; row < term.rows(); ++row) {
                const bool repeats = row > 0 && !term.has_units_by_row();
                weight[row] = repeats ? weight[0] : c * std::pow(term.unit(majorant.origin[lift.gate], row), power);
            }
            for (Index first = 0; first < term.rows(); first += max_lanes) {
                find_edges(gate, &column(t, lift.centre)[first], &weight[first],
                           std::min(max_lanes, term.rows() - first), &column(t, lift.edge)[first]);
            }
        }
    }
}

} // namespace dcmc::runtime
