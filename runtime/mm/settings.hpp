// The policy of MM and of its subproblems. These numbers decide only how fast a point is reached: certificate/ and
// referee/ judge it. Sigma and the proximal weight c are in internal units.

#pragma once

#include <array>

namespace dcmc::runtime {

/// The limits of one loop of "minimise, then update the multipliers": see multiplier_loop.hpp.
struct MultiplierSchedule {
    int most_rounds = 0;
    /// The factor on sigma in a round that stiffens. Multipliers converge faster with a larger sigma, and Newton's
    /// method more slowly.
    double stiffening = 1;
    /// So many rounds are made even after the deadline.
    int least_rounds = 0;
};

struct NewtonSettings {
    /// A solve that needs more is meeting kinks one at a time, and new multipliers serve it better.
    int most_steps = 40;
    /// But a maximum, or a set of constraints, can need a step for each of its pieces that is active at the end.
    int steps_per_piece = 2;
    /// Each unfinished solve doubles the steps towards that, and divides sigma by this.
    double softening = 30;
    /// The relative residual of each linear solve. It is far below what a step gains, so it never slows convergence.
    double linear_tolerance = 1e-10;
    /// Solving further is wasted once the iterate's error is this share of the multipliers', or of the step's gain.
    double share_of_movement = 0.1;
    double share_of_improvement = 0.1;
    /// A moderate start: a kink is rounded over a thirtieth of its unit.
    double first_sigma = 30;
    /// Beyond it, the curvature of a kink leaves the rest of the Newton matrix fewer than six digits.
    double largest_sigma = 1e10;
    /// An interpolating loss is fitted in one round, its multipliers vanish in the next, and the third corrects them.
    int levelling_rounds = 3;
    /// Multipliers that start from a soft pass give the constraints this sigma, and so start at about 0 there.
    double idle_constraint_sigma = 1e-9;
};

struct LineSearchSettings {
    /// The bracket shrinks faster than by halves, so this many trials reach rounding error.
    int most_trials = 30;
    /// The strong Wolfe conditions: the share of the first slope that the value must gain, and that may be left.
    double sufficient_decrease = 1e-4;
    double slope_left = 0.25;
    /// The relative rounding error of a value. Differences below `trusted_difference` have too few digits to fit a
    /// curve to.
    double value_rounding = 1e-14;
    double trusted_difference = 1e-12;
    /// A shorter step, relative to the iterate, would not change it.
    double least_relative_step = 1e-16;
    /// A step that is cut to less than the first, and moves the iterate by less than the second share, has met a wall
    /// within rounding. The next would be the same.
    double jammed_step = 1e-3;
    double jammed_share = 1e-14;
    /// After an overflow, the next trial is at this share of the bracket.
    double retreat = 0.1;
    /// An interpolation keeps this share away from the bracket's ends, so that the bracket shrinks.
    double end_margin = 1e-6;
    /// In a frame, a full step that is still steep is lengthened by this factor, at most so often. On the tail of an
    /// exponential, Newton's steps have a fixed length.
    double lengthening = 4;
    int most_lengthenings = 8;
};

/// For `Subproblem::calibrate_multipliers`.
struct CalibrationSettings {
    /// So stiff a kink outweighs all else in its coordinate, and the Newton matrix is diagonal there.
    double sigma = 1e12;
    /// The step that measures that diagonal. It stays within the kink's width, 1 / sigma.
    double probe = 1e-15;
    /// A smaller curvature is the loss's own, and shows that the coordinate is on no kink.
    double least_curvature = 1e3;
};

/// For `Method::Auto`.
struct DescentSettings {
    /// Sigma can reach its largest value in a third of the rounds.
    MultiplierSchedule schedule{.most_rounds = 60, .stiffening = 4};
    /// After so many rounds a step need only be feasible, and no longer meet the target.
    int strict_rounds = 20;

    /// With a true majorant, c only keeps the subproblem bounded. With a remainder it must also cover that.
    double first_weight = 1e-4;
    double first_weight_with_remainder = 1e-3;
    /// About the rounding error of a Newton matrix of size 1.
    double least_weight = 1e-13;
    /// Without multipliers yet, kinks start soft: rounded over a third of their unit, or over about three times the
    /// temperature that the search ended at.
    double first_sigma = 3;
    double sigma_times_temperature = 0.3;

    /// The subproblem is solved to this share of the tolerance, so that its error does not decide when MM ends.
    double subproblem_accuracy = 0.01;
    /// A promise that is negative by this share of the objective's size is no rounding error.
    double impossible_promise = 1e-3;
    /// A step is taken once the objective has fallen by this share of what the subproblem promises.
    double share_to_accept = 0.25;
    /// A step is brought back to nonconvex constraints once the violation of their convex model, and what the
    /// multipliers charge for it, are this share of the promise.
    double share_of_violation = 0.03;

    /// The proximal term holds a step back if it is this share of the promise, and the promise is more than noise,
    /// which is that share of the tolerance.
    double share_held_back = 0.1;
    double noise_share = 1e-3;
    /// c then falls by this factor. With a remainder it falls by the smaller one, and only after a step that kept this
    /// share of its promise, as a trust region grows.
    double relaxation = 10;
    double relaxation_with_remainder = 3;
    double share_to_relax = 0.7;
    /// A step failed through the remainder if that, less the proximal term, took this share of the promise. c then
    /// grows to cover it, by a factor between these.
    double share_lost_to_remainder = 0.4;
    double least_tightening = 2;
    double most_tightening = 10;
    /// A convex program has one surrogate, whose multipliers only improve, so sigma grows with each step. Otherwise
    /// the surrogate moves, and sigma falls after a step that needed one round.
    double convex_stiffening = 2;
    double softening = 1.5;
};

/// An objective that is right to 16 digits fixes the parameters to only 8. So on a convex program a few more steps are
/// judged by their length.
struct PolishSettings {
    MultiplierSchedule schedule{.most_rounds = 4};
    /// Small enough that a step is nearly Newton's.
    double proximal_weight = 1e-6;
    /// The square of the error that is wanted in the parameters, 1e-11, as a share of the objective.
    double accuracy = 1e-22;
    /// A step may raise the objective by its rounding error, relative to at least 1: a small value may be a large
    /// difference.
    double rounding = 1e-14;
    /// A longer first step is no correction, but a drift along a flat direction. Each later one must shrink by the
    /// factor, and below the last length nothing is left to gain.
    double longest_step = 1e-3;
    double contraction = 4;
    double shortest_step = 1e-10;
};

struct ExtrapolationSettings {
    /// The steps that Anderson's mixture remembers. Older ones were taken with other pieces active.
    int memory = 6;
    /// A ridge on its least squares, for nearly parallel steps: about the root of the rounding error.
    double ridge = 1e-8;
    /// Where the mixture fails, the step itself is doubled, at one evaluation each, up to 256 times its length.
    int most_doublings = 8;
};

/// For `Method::Mm`, `Mm1` and `Mm2`.
struct PaperSettings {
    /// As for `Method::Auto`, so that the two compare fairly.
    MultiplierSchedule schedule = DescentSettings{}.schedule;
    double subproblem_accuracy = DescentSettings{}.subproblem_accuracy;
    /// A long step crosses many kinks, and Newton passes stiff ones one at a time. So each solve starts softer than the
    /// last one ended, by two rounds of stiffening, but no softer than a kink's whole unit.
    double softening = 16;
    double least_sigma = 1;
    /// A choice is given up if it promises less than this share of the tolerance.
    double least_promise = 0.1;
    /// A subproblem counts as solved when its duality gap is this share of its promise.
    double largest_gap = 0.1;
    /// With a remainder, the objective must gain this share of the promise, or c grows by the first factor. After a
    /// step it falls by the second, which is smaller so that c does not oscillate.
    double share_to_accept = 0.1;
    double tightening = 4;
    double relaxation = 2;
};

struct ProjectionSettings {
    /// It makes one round even after the deadline, so that the point at a limit is near the feasible set.
    MultiplierSchedule schedule{.most_rounds = 100, .stiffening = 10, .least_rounds = 1};
    /// With c = 1, each round cuts the violation by about sigma.
    double first_sigma = 100;
    /// An error of e sigma in the subproblem is a violation of about sqrt(e), which this keeps under the target.
    double accuracy_over_sigma = 1e-26;
    /// Once sigma is at its largest, c falls by this factor in each round instead, down to the least weight.
    double relaxation = 10;
    double least_weight = 1e-6;
    /// With sigma / c this far beyond the largest sigma, a violation that keeps this share of itself has stalled. So
    /// many stalls in a row end the projection.
    double stall_stiffness = 1e4;
    double stalled_share = 0.7;
    int most_stalls = 4;
};

/// See restoration.hpp.
struct RestorationSettings {
    /// Each round of multipliers is a less damped step.
    MultiplierSchedule schedule{.most_rounds = 8, .stiffening = 30, .least_rounds = 1};
    /// The first sigma is one over the violation, as Levenberg-Marquardt steps need to converge quadratically.
    double least_sigma = 10;
    double most_first_sigma = 1e8;
    /// A projection is solved to this share of the squared violation, or to that share of the target.
    double accuracy = 1e-10;
    double share_of_target = 0.1;
    /// Rounds end once the model's violation is this share of the true one, for the rest is the remainder.
    double solved_share = 0.03;
    /// A step that fails is halved so often, and one that leaves this share of the squares has stalled.
    int most_halvings = 20;
    double stalled_share = 0.995;
    /// From a start, and from the end of an MM step. One that needs more was too long.
    int most_steps = 100;
    int most_corrections = 8;
    /// In a frame, the violation that a step may keep, over its length. It is some 25 roundings.
    double share_of_step = 1e-14;
};

struct DomainSettings {
    /// A start that is still outside at a thousandth of its distance becomes the inner point itself.
    int most_halvings = 10;
};

struct RaySettings {
    /// A start is first probed when its point or its objective is this many units out, and again after each growth by
    /// the factor, so that probes cost little beside steps.
    double first_reach = 100;
    double reach_growth = 1.5;
    /// Parameters that are merely settling would, magnified, swamp those that run away. Further probes leave out those
    /// below these shares of the largest.
    std::array<double, 3> settling_shares{0, 1e-9, 1e-3};
};

/// When a descent hands back, to have its units measured again.
struct UnitSettings {
    /// In units that suit it, a descent seldom takes more. The paper's methods have no extrapolation.
    int most_guessed_steps = 200;
    int most_guessed_paper_steps = 2000;
    /// A frame costs about as much as a few steps.
    int most_steps_in_frame = 50;
    /// On a convex program sigma is at its largest by then, and further steps crawl.
    int most_convex_steps = 40;
    /// The guess is wrong if the feasible set lies so many units out, or if the loss needs only this share of its
    /// slopes.
    double most_guessed_distance = 100;
    double least_guessed_slope = 1e-2;
    /// After a gain of so many units, kinks and constraints are far too stiff for the steps.
    double most_guessed_gain = 1e8;
    double most_gain_in_frame = 1e3;
};

/// See cancellation.hpp.
struct CancellationSettings {
    /// Each step has a proximal weight so many times smaller, down to one that lets a slope of 1e-20 show.
    double relaxation = 100;
    double least_weight = 1e-50;
    /// A smaller slope is an underflow on the tail of an exponential.
    double least_slope = 1e-100;
    /// So many steps mostly do. After them, every other one holds the coordinates that have room to spare.
    int free_steps = 2;
};

/// See curve.hpp.
struct CurveSettings {
    /// The step must keep this share of its promise. Its length then changes by this factor, at most so often.
    double kept_share = 0.25;
    double lengthening = 4;
    int most_lengths = 40;
    /// Over one such change, a fall of first order grows 4 times, and one of second order 16 times.
    double most_first_order_growth = 8;
    /// Corrections converge quadratically. One that gains less than this share of the distance is the last.
    int most_corrections = 8;
    double least_correction = 0.5;
    /// With more than a few coordinates Newton steps count, and a correction that needs many is meeting other kinks.
    int few_coordinates = 20;
    int most_newton_steps = 6;
    /// The proximal term pulls with this share of a kink's force, and sigma is so many times c. Then the kink wins, and
    /// the point hardly moves along it.
    double proximal_force = 0.01;
    double stiffness = 1e6;
    /// Of the distance.
    double accuracy = 1e-10;
};

/// See newton_finish.hpp.
struct NewtonFinishSettings {
    /// Convergence is quadratic within a few steps. The others are for the way there, and a new frame follows them.
    int most_steps = 40;
    /// With the Gauss-Newton matrix as their preconditioner, conjugate gradients need few steps for this share of the
    /// first residual.
    int most_inner_steps = 30;
    double inner_tolerance = 1e-5;
    /// The step of the central differences. Their truncation and their rounding are then both below 1e-9.
    double difference_step = 1e-6;
    /// Stiff enough to keep a step on the active constraints, and soft enough that a difference does not leave them.
    double constraint_sigma = 1e4;
    /// The first radius lets a step promise about the objective's size. It follows the usual rules of a trust region.
    double first_radius = 1;
    double share_to_shrink = 0.25;
    double share_to_grow = 0.75;
    double radius_factor = 4;
    /// As shares of the objective's size: a promise that leaves the parameters ten digits, and one that the change of
    /// the objective is too rough to confirm.
    double least_promise = 1e-21;
    double unconfirmed_promise = 1e-15;
};

inline constexpr NewtonSettings newton_settings;
inline constexpr LineSearchSettings line_search_settings;
inline constexpr CalibrationSettings calibration_settings;
inline constexpr DescentSettings descent_settings;
inline constexpr PolishSettings polish_settings;
inline constexpr ExtrapolationSettings extrapolation_settings;
inline constexpr PaperSettings paper_settings;
inline constexpr ProjectionSettings projection_settings;
inline constexpr RestorationSettings restoration_settings;
inline constexpr DomainSettings domain_settings;
inline constexpr RaySettings ray_settings;
inline constexpr UnitSettings unit_settings;
inline constexpr CancellationSettings cancellation_settings;
inline constexpr CurveSettings curve_settings;
inline constexpr NewtonFinishSettings newton_finish_settings;

} // namespace dcmc::runtime
