#include "runtime/descent_to_test.hpp"

#include "runtime/certificate/snapping.hpp"
#include "runtime/certificate/stationarity.hpp"
#include "runtime/mm/curve.hpp"
#include "runtime/mm/methods.hpp"
#include "runtime/mm/unboundedness.hpp"

namespace dcmc::runtime {
namespace {

/// MM stops at this share of the test's tolerance, so that the first test is likely to pass. A convex solve goes
/// further: it gains digits cheaply, and its users compare coefficients.
constexpr double descent_share = 0.1;
constexpr double convex_descent_share = 1e-3;
/// Each try at crossing near kinks costs a solve, and each success a descent, for a gain that shrinks quickly.
constexpr int most_crossings = 20;

} // namespace

double first_descent_share(const Program& program) {
    return program.is_convex() ? convex_descent_share : descent_share;
}

Reached descend_and_snap(Workspace& workspace, Start& start, double share) {
    const Vector origin = start.point;
    const double value = start.value;
    const std::unique_ptr<LocalMethod> method = local_method(workspace, start);
    const auto may_go_on = [&] { return start.stop == Stop::Converged && !workspace.has_outgrown_units(start); };
    int crossings = 0;
    do {
        method->descend(share * workspace.options.tolerance);
    } while (may_go_on() && method->crosses_near_ties() && crossings++ < most_crossings &&
             cross_near_ties(workspace, start, method->subproblem()));
    if (start.stop == Stop::Converged) {
        probe_for_unboundedness(workspace, start, start.point == origin ? origin : start.point - origin);
    }
    Reached reached{.goes_on = workspace.has_outgrown_units(start)};
    if (start.stop == Stop::Converged && reached.goes_on && workspace.problem.origin && start.value < value) {
        // A descent that is slow may be crawling along a curved kink.
        if (std::optional<CurvePoint> found =
                follow_curve(workspace, start, start.point, start.point - origin, value - start.value)) {
            start.point = std::move(found->point);
            start.value = found->value;
        }
    }
    if (start.stop == Stop::Converged) {
        method->polish();
        method->subproblem(); // It leaves its multipliers in the plain surrogate.
        reached.multipliers = workspace.surrogate().release_multipliers();
    }
    const Vector limit = start.point;
    reached.parameters = snap(workspace, start, workspace.options.tolerance);
    reached.was_snapped = start.point != limit;
    return reached;
}

Reached descend_in_guessed_units(Workspace& workspace, Start& start) {
    if (start.stop == Stop::Converged && !start.has_multipliers) {
        const Program& program = *workspace.problem.program;
        Reached reached = descend_and_snap(workspace, start, first_descent_share(program));
        // Units so far below the objective cannot polish its minimiser.
        reached.goes_on |= program.is_convex() && start.value > unit_settings.most_guessed_gain;
        return reached;
    }
    Reached reached{.parameters = snap(workspace, start, workspace.options.tolerance)};
    if (start.has_multipliers) {
        reached.multipliers = workspace.surrogate().release_multipliers();
    }
    return reached;
}

} // namespace dcmc::runtime
