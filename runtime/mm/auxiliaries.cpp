#include "runtime/mm/auxiliaries.hpp"

#include "runtime/support/lanes.hpp"

namespace dcmc::runtime {
namespace {

/// The slope of an atom of one argument, continued along its tangent outside the gate's domain.
void slopes_at(const Gate& gate, const double* r, Index lanes, double* slope, double* curvature) {
    LaneScratch inside;
    LaneScratch value;
    for (Index i = 0; i < lanes; ++i) {
        inside[i] = std::clamp(r[i], gate.domain.low, gate.domain.high);
    }
    const double* argument = inside.data();
    gate.atom->evaluate({lanes,
                         {&argument, 1},
                         gate.constant,
                         Order::Hessian,
                         {},
                         {},
                         {},
                         value.data(),
                         {slope, 0},
                         {curvature, 0},
                         {}});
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
    for (int round = 0; round < 200 && !settled; ++round) {
        slopes_at(gate, r, lanes, slope.data(), curvature.data());
        settled = true;
        for (Index i = 0; i < lanes; ++i) {
            const double excess = slope[i] + weight[i] * (r[i] - centre[i]);
            if (round == 0) {
                std::tie(low[i], high[i]) = std::minmax({r[i], r[i] - excess / weight[i]});
            }
            (excess > 0 ? high[i] : low[i]) = r[i];
            const double newton = r[i] - excess / (curvature[i] + weight[i]);
            const bool usable = low[i] <= newton && newton <= high[i] && round % 8 != 7;
            const bool done = std::abs(newton - r[i]) <= 1e-14 * (std::abs(r[i]) + std::abs(centre[i]));
            r[i] = usable || done ? newton : (low[i] + high[i]) / 2;
            settled = settled && done;
        }
    }
}

} // namespace

Auxiliaries::Move Auxiliaries::move_to(const Vector& point) {
    Move move;
    std::vector<Vector> terms;
    for (int s = 0; s < std::ssize(problem_->terms); ++s) {
        move.values.emplace_back(problem_->terms[s].rows(), surrogate_->majorant(s).lifts.size());
        terms.emplace_back(Vector::Zero(problem_->terms[s].rows()));
    }
    surrogate_->evaluator().visit(
        point, {.order = Order::Gradient}, true, [&](int s, Index first, const BlockInterpreter& interpreter) {
            const Majorant& majorant = surrogate_->majorant(s);
            for (Index k = 0; k < std::ssize(majorant.lifts); ++k) {
                const Lift& lift = majorant.lifts[k];
                const double* u = interpreter.value(majorant.circuit[lift.gate].arguments[0]);
                for (Index i = 0, row = first; i < interpreter.lanes(); ++i, ++row) {
                    const double edge = column(s, lift.edge)[row];
                    const double r = lift.increasing ? std::max(u[i], edge) : std::min(u[i], edge);
                    const double moved = r - column(s, lift.centre)[row];
                    move.values[s](row, k) = r;
                    terms[s][row] +=
                        interpreter.adjoint(lift.gate)[i] * column(s, lift.weight)[row] * moved * moved / 2;
                }
            }
        });
    for (const Vector& term : terms) {
        move.proximal_term += term.sum();
    }
    return move;
}

void Auxiliaries::take(const Move& move) {
    for (int s = 0; s < std::ssize(problem_->terms); ++s) {
        for (Index k = 0; k < move.values[s].cols(); ++k) {
            column(s, surrogate_->majorant(s).lifts[k].centre) = move.values[s].col(k);
        }
    }
}

void Auxiliaries::reset(const Vector& point) {
    for (int s = 0; s < std::ssize(problem_->terms); ++s) {
        for (const Lift& lift : surrogate_->majorant(s).lifts) {
            column(s, lift.edge).setConstant(lift.increasing ? -infinity : infinity);
            column(s, lift.weight).setZero();
            column(s, lift.centre).setZero();
        }
    }
    take(move_to(point));
}

void Auxiliaries::set_weight(double c) {
    for (int s = 0; s < std::ssize(problem_->terms); ++s) {
        const ScaledTerm& stage = problem_->terms[s];
        const Majorant& majorant = surrogate_->majorant(s);
        for (const Lift& lift : majorant.lifts) {
            const Gate& gate = majorant.circuit[lift.gate];
            const double power = gate.atom->degree(gate.constant) - 2;
            auto weight = column(s, lift.weight);
            for (Index row = 0; row < stage.rows(); ++row) {
                const bool repeats = row > 0 && !stage.has_units_by_row();
                weight[row] = repeats ? weight[0] : c * std::pow(stage.unit(majorant.origin[lift.gate], row), power);
            }
            for (Index first = 0; first < stage.rows(); first += max_lanes) {
                find_edges(gate, &column(s, lift.centre)[first], &weight[first],
                           std::min(max_lanes, stage.rows() - first), &column(s, lift.edge)[first]);
            }
        }
    }
}

} // namespace dcmc::runtime
