// The policy of the stationarity test and of snapping. Widths are in the units of their kinks or parameters.

#pragma once

#include "runtime/mm/settings.hpp"

#include <array>

namespace dcmc::runtime {

struct TestSettings {
    /// Pieces that lie this close are tied. It is above the 1e-8 to which an objective fixes a point, so that a fit
    /// which has converged to a kink is seen to be on it.
    double tie_width = 1e-7;

    /// Sigma reaches its largest value within the strict rounds, and the others only let the multipliers settle.
    MultiplierSchedule schedule{.most_rounds = 40, .stiffening = 4};
    /// For so many rounds, a descent must win half of the bound and meet the feasibility target. After them, half of
    /// the tolerance at a feasible point will do.
    int strict_rounds = 15;
    /// Each choice starts from the sigma that MM ended with, kept between these: with good multipliers a moderate
    /// one proves the bound, and with another choice Newton must be able to cross kinks.
    double least_first_sigma = 30;
    double most_first_sigma = 1e4;
    /// The subproblem is solved to this share of the tolerance, so that its error does not decide the verdict.
    double subproblem_accuracy = 0.01;
    /// A descent is followed back to 2^-40 of its length, where the step is lost to rounding.
    int most_halvings = 40;

    /// Ties that the multipliers do not cover are left unopened if together they weigh this share of the slope that
    /// the tolerance allows.
    double ignored_slope_share = 0.1;
    /// Before branching, all open ties change at once so many times. Another choice often descends at once, or has
    /// multipliers that cover every tie.
    int rounds_before_branching = 3;
    /// Branching on n open ties is begun if the choices that are left reach 2^(n - this): fixing one tie often lets
    /// the multipliers cover others.
    double ties_expected_to_close = 2;
    /// Where it samples instead, each of its two kinds of sample gets one choice in so many. It can no longer prove
    /// anything, so it spends little.
    int sampling_divisor = 16;
    /// A random direction is followed for so many tie widths, which decides every tie.
    double sample_widths = 100;

    /// Many rows always leave some kink nearby, and each crossing costs a descent. So one must gain this share of the
    /// objective.
    double least_crossing_gain = 1e-6;
};

struct SnapSettings {
    /// Snapping may raise the objective by this share of the tolerance, so that the test can still pass.
    double share_of_tolerance = 0.1;
    /// It may leave this multiple of the feasibility target, which is still a tenth of the tolerance.
    double violation_over_target = 100;
    /// The first width is the root of the allowed rise, for a smooth minimum. These follow if that rises too much. With
    /// the last, only the bounds are enforced.
    std::array<double, 6> narrower_widths{1e-6, 1e-7, 1e-8, 1e-9, 1e-11, 0};
};

inline constexpr TestSettings test_settings;
inline constexpr SnapSettings snap_settings;

} // namespace dcmc::runtime
