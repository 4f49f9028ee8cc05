#include "runtime/mm/curve.hpp"

#include "runtime/atoms/kink.hpp"
#include "runtime/circuit/raw_evaluation.hpp"
#include "runtime/mm/subproblem.hpp"

#include <cmath>

namespace dcmc::runtime {
namespace {

class Curve {
public:
    Curve(Workspace& workspace, Start& start, const Vector& from, const Vector& step, double promise)
        : workspace_(workspace), start_(start), from_(from), step_(step), promise_(promise) {}

    std::optional<CurvePoint> search() {
        CurvePoint best = at(1);
        if (!is_worthwhile(best) || !falls_to_first_order(best)) {
            return std::nullopt;
        }
        double length = 1;
        for (int count = 0; count < settings.most_lengths; ++count) {
            CurvePoint further = at(length *= settings.lengthening);
            if (!(further.value < best.value)) {
                break;
            }
            best = std::move(further);
        }
        return best;
    }

private:
    static constexpr const CurveSettings& settings = curve_settings;

    [[nodiscard]] double gain(const CurvePoint& found) const { return start_.value - found.value; }
    [[nodiscard]] bool is_worthwhile(const CurvePoint& found) const {
        return gain(found) >= settings.kept_share * promise_;
    }

    /// A saddle is stationary. The order of the fall shows at the shortest length that is worthwhile.
    bool falls_to_first_order(CurvePoint longer) {
        double length = 1;
        for (int count = 0; count < settings.most_lengths; ++count) {
            CurvePoint shorter = at(length /= settings.lengthening);
            if (!is_worthwhile(shorter)) {
                return gain(longer) <= settings.most_first_order_growth * gain(shorter);
            }
            longer = std::move(shorter);
        }
        return false;
    }

    /// The lowest feasible point among the corrections of the step. In a frame, what the objective has changed by is
    /// about the distance from the kink, or more.
    CurvePoint at(double length) {
        Subproblem subproblem(workspace_, workspace_.surrogate(), start_);
        if (workspace_.problem.size() > settings.few_coordinates) {
            subproblem.limit_steps(settings.most_newton_steps);
        }
        CurvePoint lowest{.value = infinity};
        Vector point = from_ + length * step_;
        double needed = infinity;
        for (int count = 0; count <= settings.most_corrections && !workspace_.deadline.has_passed(); ++count) {
            const Evaluation here = workspace_.try_point(point);
            const double merit = here.value + here.violation;
            if (here.violation <= feasibility_target && here.value < lowest.value && !rises_as_stored(point)) {
                lowest = {point, here.value};
            }
            if (!(merit < needed && std::isfinite(merit))) {
                break;
            }
            const double distance = std::max({std::abs(here.value - start_.value), here.violation, length * promise_});
            needed = merit - settings.least_correction * distance;
            workspace_.surrogate().anchor(workspace_.objective, point);
            subproblem.centre = subproblem.iterate = point;
            subproblem.c = settings.proximal_force / distance;
            subproblem.sigma = settings.stiffness * subproblem.c;
            subproblem.minimise({.negligible = settings.accuracy * distance});
            point = subproblem.iterate;
        }
        return lowest;
    }

    /// Far from its origin, a frame's values may be rounding error.
    [[nodiscard]] bool rises_as_stored(const Vector& point) const {
        const Problem& frame = workspace_.problem;
        const double before = frame.frame_origin().objective;
        const double after = raw_objective(*frame.program, span_of(frame.to_parameters(point)));
        return !(after <= before + std::max(objective_rounding * std::abs(before),
                                            frame.frame_origin().rounding * frame.objective_unit));
    }

    Workspace& workspace_;
    Start& start_;
    const Vector& from_;
    const Vector& step_;
    double promise_;
};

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
    if (!has_curved_kinks(*workspace.problem.program)) {
        return std::nullopt;
    }
    std::optional<CurvePoint> best = Curve(workspace, start, from, step, promise).search();
    workspace.surrogate().anchor(workspace.objective, start.point);
    return best;
}

} // namespace dcmc::runtime
