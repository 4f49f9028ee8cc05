// The policy of the stationarity test, of snapping and of the search for a feasible point. Widths are in the units of
// their kinks or parameters.

#pragma once

#include "runtime/mm/settings.hpp"
#include "runtime/support/index.hpp"

#include <array>

namespace dcmc::runtime {

struct CancellationShares {
    double fine = 0;
    double rough = 0;
};

struct TestSettings {
    /// Pieces that lie this close are tied. It is well above the 1e-8 to which an objective fixes a point, so that a
    /// fit which has converged to a kink is seen to be on it.
    double tie_width = 1e-6;
    /// If those make too many choices, and no sample of them descends, only the ties within this width must pass.
    double narrow_tie_width = 1e-8;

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
    /// It is followed onwards by this factor, at most so often, for a frame may be far smaller than the way down.
    double lengthening = 4;
    int most_lengthenings = 40;
    /// If the objective does not follow, the step is tried again with only its entries above this share of the largest.
    double dominant_share = 0.3;
    /// The far stage's step is followed along curved kinks. It begins at a length that promises so many tolerances,
    /// which are more than rounding can give, and must gain them.
    double curve_tolerances = 4;
    /// The step is the difference of two minimisers, and needs them to this share of the tolerance.
    double curve_accuracy = 1e-8;

    /// With so soft a smoothing, S is the Lagrangian of the multipliers as they are.
    double lagrangian_sigma = 1e-8;
    /// The share of their terms to which slopes must cancel. `optimal` promises the rough one, which a solve on many
    /// rows reaches by itself. A nonconvex fit is asked for what its tolerance gives, or for what shows a wrong unit.
    CancellationShares convex_cancellation{.fine = 1e-13, .rough = 1e-10};
    CancellationShares nonconvex_cancellation{.fine = 1e-9, .rough = 1e-4};
    /// With more coordinates, or more of them times rows, a Newton step is a fair part of a whole solve.
    Index most_finely_tested = 500;
    Index most_finely_tested_entries = 500'000;
    /// The Newton steps in search of that cancellation, and how often new multipliers may send it on.
    int most_convex_steps = 60;
    int most_nonconvex_steps = 8;
    int most_relaxations = 12;
    /// A multiplier moves in steps of sigma times the iterate's rounding error, which may be too coarse for an
    /// outlier's row. A search that does not finish is repeated with sigma divided by this, so many times.
    double softening = 1e4;
    int most_softenings = 2;
    /// When S has fallen too far, c falls by this factor too, so that the proximal term does not hide that fall.
    double far_relaxation = 10;
    /// Far from a nonconvex fit, a descent must gain so many tolerances. Flat valleys always hold a few.
    double far_tolerances = 100;
    /// The referee must find so many tolerances on a convex model, so that its rounding cannot refute the test.
    double referee_tolerances = 2;

    /// Ties that the multipliers do not cover are left unopened if together they weigh this share of the slope that
    /// the tolerance allows.
    double ignored_slope_share = 0.1;
    /// But so few are all opened. An outlier's row can matter at any weight.
    Index few_ties = 4;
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
    /// A parameter that tends to 0 never comes within rounding of it, so it is put there: if it has shrunk to one of
    /// these shares of its origin, or is within the width.
    std::array<double, 3> vanishing_shares{1e-2, 1e-5, 1e-9};
    double vanishing_width = 1e-10;
};

struct FeasibilitySettings {
    /// A violation of so many roundings is left alone: correcting it would only round again.
    double left_roundings = 4;
    /// Affine constraints conflict if they must be violated by this share of their terms. It is 45 roundings, and
    /// shows a gap of one millisecond in Unix time.
    double contradiction_share = 2e-14;
    /// Each correction gains up to eleven digits. Far from a curved constraint it gains less.
    int most_attempts = 30;
    /// An attempt in which the violation keeps this share of itself has not arrived, and a contradiction is sought.
    double stalled_share = 1e-6;
    /// The search for one: Newton steps, and rounds of the multipliers of kinks inside the constraints.
    int most_steps = 100;
    int most_rounds = 8;
    /// Multipliers below these shares of the largest are taken for rounding error in turn, until the rest make a proof.
    std::array<double, 3> dropped_shares{1e-8, 1e-13, 0};
};

inline constexpr TestSettings test_settings;
inline constexpr SnapSettings snap_settings;
inline constexpr FeasibilitySettings feasibility_settings;

} // namespace dcmc::runtime
