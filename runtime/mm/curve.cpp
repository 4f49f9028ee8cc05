#include "runtime/mm/curve.hpp"

#include "runtime/atoms/kink.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/mm/subproblem.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

/// In a frame, the objective's excess over the goal is about the distance from the kink. It is empty if the excess does
/// not fall quickly, and so has another cause.
std::optional<CurvePoint> return_to_kinks(Workspace& workspace, Start& start, Vector point, double goal) {
    const CurveSettings& settings = curve_settings;
    Subproblem subproblem(workspace, workspace.surrogate(), start);
    double last_excess = infinity;
    for (int count = 0; count <= settings.most_corrections && !workspace.deadline.has_passed(); ++count) {
        const Evaluation at = workspace.try_point(point);
        const double excess = std::max(at.value - goal, at.violation > feasibility_target ? at.violation : 0);
        if (excess <= 0 && std::isfinite(at.value)) {
            return CurvePoint{std::move(point), at.value};
        }
        if (!(excess > 0 && excess < settings.least_contraction * last_excess)) {
            break;
        }
        last_excess = excess;
        workspace.surrogate().anchor(workspace.objective, point);
        subproblem.centre = subproblem.iterate = point;
        subproblem.c = settings.proximal_force / excess;
        subproblem.sigma = settings.stiffness * subproblem.c;
        subproblem.limit_steps(settings.most_newton_steps);
        subproblem.minimise({.negligible = settings.accuracy * excess});
        point = subproblem.iterate;
    }
    return std::nullopt;
}

/// Far from its origin, a frame's values may be rounding error.
bool rises_as_stored(const Problem& frame, const Vector& point) {
    const double before = frame.frame_origin().objective;
    const Vector parameters = frame.to_parameters(point);
    return !(raw_objective(*frame.program, span_of(parameters)) <= before + objective_rounding * std::abs(before));
}

bool has_curved_kink(const Term& term) {
    const Circuit& circuit = term.circuit;
    std::vector<bool> curved(circuit.size());
    for (int id = 0; id < std::ssize(circuit); ++id) {
        const Gate& gate = circuit[id];
        const bool inherits = std::ranges::any_of(gate.arguments, [&](int u) { return curved[u]; });
        if (inherits && gate.kink() != nullptr) {
            return true;
        }
        curved[id] = gate.op == Op::Atom && gate.varies() && (gate.kink() == nullptr || !gate.kink()->is_polyhedral());
        for (const auto& [scale, first, second] : gate.summands) {
            curved[id] = curved[id] || curved[first] || (second != none && circuit[second].varies());
        }
    }
    return false;
}

} // namespace

bool has_curved_kinks(const Program& program) {
    return !program.is_convex() && std::ranges::any_of(program.terms, [](const Term& term) {
        return !term.is_constraint() && has_curved_kink(term);
    });
}

std::optional<CurvePoint> follow_curve(Workspace& workspace, Start& start, const Vector& from, const Vector& step,
                                       double promise) {
    std::optional<CurvePoint> best;
    if (!has_curved_kinks(*workspace.problem.program)) {
        return best;
    }
    double length = 1;
    for (int count = 0; count < curve_settings.most_lengthenings; ++count, length *= curve_settings.lengthening) {
        const double goal =
            std::min(start.value - curve_settings.kept_share * length * promise, best ? best->value : infinity);
        std::optional<CurvePoint> found = return_to_kinks(workspace, start, from + length * step, goal);
        if (!found || rises_as_stored(workspace.problem, found->point)) {
            break;
        }
        best = std::move(found);
    }
    workspace.surrogate().anchor(workspace.objective, start.point);
    return best;
}

} // namespace dcmc::runtime
