// The policy of the placed search, tuned on generated knots, curves and clusters. No number here affects what is
// claimed of a point.

#pragma once

#include "runtime/support/index.hpp"
#include "runtime/support/interval.hpp"

namespace dcmc::runtime {

/// How far to go in a descent of separable_descent.hpp.
struct SeparableEffort {
    int most_steps = 0;
    /// It ends when a step promises less than this share of the objective.
    double tolerance = 0;
    /// It gives up when it cannot hope to get below this.
    double goal = infinity;
    /// How many times a bounded loss is widened.
    int widenings = 0;
};

/// See separable_descent.hpp.
struct SeparableSettings {
    /// Kinks stay narrower than the narrowest gap between a hundred rows. With a kink in the loss they are softer, for
    /// a row on that one would get so large a weight that it could not leave.
    double temperature = 1e-5;
    double loss_temperature = 1e-3;
    /// Softening may change a typical start's loss by this share. Beyond it, kinks are sharpened by the factor.
    double most_blur = 3e-3;
    double sharpening = 10;
    int most_sharpenings = 12;
    /// Constraints then hold to about 1e-4 of their units, which changes no ranking.
    double constraint_sigma = 1e4;
    /// This share of the diagonal is added to it, which is a little above its rounding error.
    double ridge = 1e-13;
    /// Least squares can promise all of the objective. A promise of more than so many times it is not believed.
    double most_promise = 2;
    /// A bound that mixes coordinates is held by so many times their curvature. That leaves them half of their digits.
    double held_stiffness = 1e8;

    /// A coordinate that hardly matters would take a wild step. So its D is at least this share of the objective.
    double least_scale = 0.1;
    /// D keeps this share of its last value, so that a parameter does not run off as soon as it loses its effect.
    double scale_memory = 0.5;
    /// Draws are compared by a step that is short enough to be believed.
    double promise_damping = 0.1;

    /// A step is good if it gains this share of its promise. The damping then falls by the first factor, after another
    /// step that gains it grows by the second, and after a failure by powers of the third, until the
    /// step has this share of its length.
    double good_share = 0.5;
    double fall = 0.15;
    double creep = 2;
    double growth = 3;
    double shortening = 0.35;
    double least_damping = 1e-14;
    /// So many failures in a row shorten a step a millionfold. From the second on, they shorten the amplitudes' step.
    int most_failures = 12;
    double solved_shrinking = 0.125;
    /// After a step that is not good, the amplitudes are solved for again, while that promises this share of the step's
    /// gain. One solve is exact for least squares, and a few find the constraints that hold.
    int most_corrections = 3;
    double least_correction = 0.1;

    /// A descent gives up if `hope` times its next promise would not reach its goal; after so many steps, also if that
    /// many times its last gain would not.
    int least_steps = 3;
    double hope = 10;
};

/// See placed_search.hpp and placed_moves.hpp.
struct PlacedSettings {
    /// Where annealing would do, this search is added only for so many parameters. Beyond them it seldom gains. A
    /// bounded loss gains until an exact fit is unlikely to miss the outliers.
    Index most_other_parameters = 16;
    Index most_bounded_parameters = 64;

    /// A few steps show which starts are worth more, and this share of them goes on.
    SeparableEffort first_effort{.most_steps = 2, .tolerance = 1e-3};
    double drawn_kept = 0.3;
    SeparableEffort effort{.most_steps = 40, .tolerance = 1e-4};
    /// Minima that differ by one row differ by little.
    SeparableEffort hop_effort{.most_steps = 20, .tolerance = 1e-6};
    /// The finalists follow their valleys, which MM does slowly.
    SeparableEffort last_effort{.most_steps = 200, .tolerance = 1e-9};
    /// A widened loss only leads to the next one.
    SeparableEffort widened_effort{.most_steps = 3, .tolerance = 1e-2};
    /// They span 24 orders of magnitude.
    double most_widenings = 50;
    /// MM takes its first multipliers from this temperature.
    double last_temperature = 1e-3;

    /// Starts this close in their objectives share a basin. A finalist further than `finalist_reach` from the best
    /// cannot win.
    double same_basin = 3e-4;
    double finalist_reach = 1e-2;
    /// A round of moves or hops succeeds if it gains this share.
    double least_move_gain = 1e-3;
    double least_hop_gain = 1e-5;
    /// The rounds of moves that may fail in a row: so many for each choice but the first, which the draws have
    /// covered. A unit has a choice for each parameter, up to three.
    double patience_per_choice = 1;
    double most_choices_in_unit = 3;
    /// With a weak unit, so many for every choice. A unit is strong if it gains the loss of so many rows, which the
    /// best fit to noise does not.
    double weak_patience_per_choice = 7;
    double least_strong_rows = 40;
    double most_patience = 24;
    /// Hops may fail for so many rounds for each unit, and in all.
    double hop_patience_per_unit = 0.6;
    double most_hop_patience = 6;
    /// It only ends a search that keeps gaining a little.
    int most_rounds = 100;

    /// One move chooses among up to so many draws for each choice, and in all. If the objective has a value at none, as
    /// where an exponential overflows, it tries again.
    double draws_per_choice = 3;
    double most_draws = 12;
    int most_tries = 8;
    /// A unit goes to any row with this chance, and otherwise to the worst fitted of up to so many.
    double chance_of_any_row = 0.5;
    double most_rival_rows = 64;
    /// Two units that cancel, as the knots of a step or a spike do, gain only together.
    double chance_of_second_unit = 0.4;
    double chance_to_share_row = 0.6;
    /// Such a pair hardly travels as it descends, so it has many draws.
    int draws_together = 16;
    /// With a bounded loss: the chance that a draw, and that a move, fits a few rows; and that such a move is widened.
    double chance_to_refit_draw = 0.6;
    double chance_to_refit = 0.25;
    double chance_to_widen_refit = 0.3;
    /// A fit is given up if, in most rows, the residual's terms are so many times the response, and the residual is a
    /// smaller share of them than the second number. It then has fewer than four digits, too few to rank it.
    double most_cancellation = 1e5;
    double least_residual_share = 1e-12;
    /// A penalty that is written as a difference of two lines has lost half of its digits so many units out.
    double most_penalised_distance = 1e8;
    /// Units trade places if that lowers the penalty by more than rounding does.
    double least_trade_gain = 1e-9;

    /// This share of the starts hops in a round, by a number of standard errors from `least_hop` to `hop_range` times
    /// that.
    double hoppers = 0.3;
    double least_hop = 0.5;
    double hop_range = 12;
};

inline constexpr SeparableSettings separable_settings;
inline constexpr PlacedSettings placed_settings;

} // namespace dcmc::runtime
