// The policy of the search. No number here affects what is claimed of a point: only which basin is found, and how soon.
// Those of annealing were tuned together on pieces and networks (see the `seeds` benchmark). Temperatures are in the
// unit of each kink, and distances in the deviation that they give each form.

#pragma once

#include "runtime/support/index.hpp"

#include <array>

namespace dcmc::runtime {

/// How far to descend on a smoothed objective: see smoothed_descent.hpp.
struct SmoothedEffort {
    double temperature = 0;
    int most_steps = 0;
    /// It ends after a step that gains less than this share of the objective.
    double tolerance = 0;
};

/// One temperature of an annealing schedule.
struct AnnealingStep {
    double temperature = 0;
    int most_steps = 0;
    /// The share of the starts that go on to the next step. They are the lowest.
    double kept = 1;
};

struct MultistartSettings {
    /// For a nonconvex program, as in the paper's experiments.
    int starts = 20;
    /// With more rows, threads share each pass instead of the starts, so that there is only one workspace.
    Index most_rows_for_parallel_starts = 200'000;

    /// The centre only has to fit the data's level and trend, and the first steps at a high temperature do that.
    SmoothedEffort centre{.temperature = 0.5, .most_steps = 2, .tolerance = 1e-2};
    /// The starts take these distances from their homes in turn. Short ones keep to the smoothed objective's basin, and
    /// long ones leave it.
    std::array<double, 3> distances{0.5, 1, 2};

    /// At the first temperature the order of the starts says little about their end, so all go on. At the last, the
    /// smoothing changes the objective by about a per cent, and MM takes over.
    std::array<AnnealingStep, 4> first_schedule{{{.temperature = 0.6, .most_steps = 10},
                                                 {.temperature = 0.15, .most_steps = 10, .kept = 0.5},
                                                 {.temperature = 0.03, .most_steps = 10, .kept = 0.6},
                                                 {.temperature = 0.01, .most_steps = 10}}};
    /// Basins differ by per cents, so this is fine enough to rank starts.
    double annealing_tolerance = 2e-3;
    /// Above this temperature, like pieces converge to one another. A fresh start takes only so many steps there.
    double merging_temperature = 0.5;
    int fresh_merging_steps = 2;

    /// A round of moves copies the leaders into mutants. Both are shares of the number of starts.
    double leaders = 0.2;
    double mutants = 0.4;
    /// Most moves fail, and that shows at the first temperature, which `Moves` chooses.
    std::array<AnnealingStep, 3> mutant_schedule{{{.most_steps = 12, .kept = 0.4},
                                                  {.temperature = 0.03, .most_steps = 8, .kept = 0.5},
                                                  {.temperature = 0.01, .most_steps = 8}}};
    /// Leaders this close in their objectives are taken to share a basin. A round succeeds if it gains more than the
    /// second share. Both are a few times the annealing's tolerance.
    double same_basin = 5e-3;
    double least_round_gain = 8e-3;
    /// It bounds the rounds at about six times the starts of the first annealing.
    int most_rounds = 16;

    /// The floor of a basin has many shallow minima. This share of the starts looks for them around the best point, too
    /// near and too cool to leave the basin.
    double neighbours = 0.2;
    double neighbour_distance = 0.4;
    std::array<AnnealingStep, 2> neighbour_schedule{
        {{.temperature = 0.05, .most_steps = 8}, {.temperature = 0.01, .most_steps = 8}}};

    /// MM costs more than annealing, so only this share of the starts gets it, and no two within the ranking tolerance.
    double finalists = 0.15;
    double ranking_tolerance = 1e-4;
    /// Scattered starts all get MM. Up to this size that takes tenths of a second.
    Index most_scattered_parameters = 50;
    /// Two descents that have followed their valleys to one minimum agree to this share.
    double tie = 1e-7;
    /// The paper's methods have no extrapolation, so a short step says less about the distance that is left.
    double paper_ranking_tolerance = 1e-6;
    /// An objective this near its lower bound is a perfect fit: its residuals have only a few digits left.
    double least_size = 1e-26;
};

/// The usual shares of a solve's time, for the display of progress only.
struct ProgressShares {
    double first_annealing = 0.25;
    double round_of_moves = 0.035;
    double neighbours = 0.02;
    double round_of_placed_moves = 0.02;
    double whole_search = 0.95;
    /// The number of working sets is not known. After so many, half is shown as done.
    double typical_working_sets = 5;
};

/// See moves.hpp.
struct MoveSettings {
    /// One start in so many is fresh.
    int fresh_period = 7;
    /// The most rounds of moves that may fail in a row. Up to that, each piece adds this share of a round, for more
    /// pieces have more arrangements to try.
    int most_patience = 5;
    double patience_per_piece = 0.75;
    /// The first temperatures of even and odd rounds. A high one lets pieces travel far, but merges the small pieces
    /// that data with little noise need.
    std::array<double, 2> temperatures{0.3, 0.1};

    /// The chance that a mutant has all its coordinates disturbed, by this distance, rather than pieces moved. It first
    /// keeps only a share of its offset from home, so that repeated disturbances do not carry it away.
    double chance_to_disturb = 0.4;
    double disturbance = 0.9;
    double kept_when_disturbed = 0.35;

    /// After each moved piece, the chance that one more is moved.
    double chance_of_another_piece = 0.4;
    /// A piece lands far enough from its rival to take some of its rows. Without a rival it lands near its home.
    double distance_from_rival = 1;
    double distance_from_home = 0.5;
    /// Pieces that have drifted far apart would leave a moved piece no rows, so all keep only this share of their
    /// offset.
    double kept_when_moved = 0.5;
};

/// See smoothed_descent.hpp.
struct SmoothedDescentSettings {
    /// Penalties are this much stiffer than kinks, so that starts are ranked near the feasible set.
    double constraint_stiffness = 10;
    /// No step takes a start further outside a constraint than its unit.
    double most_violation = 1;
    /// Below this the objective's unit is lost to rounding. The start stops there, far from overflow, for MM to look
    /// for a ray.
    double runaway_objective = -1e20;
    /// A parameter this near to a bound is on it, but for rounding.
    double bound_width = 1e-10;
    /// The relative residual of a linear solve. The matrix is damped and in single precision, so more would be wasted.
    double linear_tolerance = 1e-4;

    /// A gradient costs a fraction of a Newton matrix, so each matrix also serves up to this many quasi-Newton steps.
    int secant_steps = 6;
    /// A secant is kept if the slope changed by this share of itself. Flatter ones would give wildly long steps.
    double least_slope_change = 0.1;

    /// A step is taken if it gains this share of what the quadratic model promised.
    double share_to_accept = 1e-3;
    /// The damping then falls by at most this factor (Nielsen's rule). After a failure it grows by the first factor,
    /// and after each further one by the second. So many failures span six orders of magnitude.
    double fastest_fall = 1.0 / 3;
    double first_growth = 3;
    double later_growth = 8;
    int most_failures = 8;
    /// The rounding error of a matrix in single precision, and a damping that leaves no step.
    double least_damping = 1e-7;
    double largest_damping = 1e8;
};

/// See support_moves.hpp.
struct SupportSettings {
    /// The dense matrix of the loss then takes 32 MB.
    Index most_parameters = 2000;
    /// From a full support, nearly every coordinate may need a move of its own, and each factors that matrix.
    Index most_in_full_support = 200;
    /// MM, at the accuracy that ranks starts, leaves a coordinate this near its kink.
    double zero_width = 1e-4;
    /// That of the annealing's end.
    double temperature = 0.01;
    /// Columns that repeat each other leave H singular. With this share added, one takes over from the other.
    double ridge = 1e-9;
    /// A quadratic model ranks the changes of one sort, but the objective decides, so this many are evaluated. Of all
    /// those, MM descends from so many, for the others' penalties change too.
    std::size_t evaluated = 8;
    std::size_t descended = 6;
    /// Each round changes one coordinate, and few fits are further from their best.
    int most_rounds = 50;
};

/// See sampling.hpp.
struct SamplingSettings {
    /// A sample's basins are those of all rows if it has this many rows, and so many for each parameter.
    Index least_rows = 2500;
    Index rows_per_parameter = 40;
    /// With a smaller saving, carrying the point over would cost as much as is saved.
    Index least_saving = 3;
    /// Each sample has one in so many of the rows above it, so that its minimum is a near start for them.
    Index thinning = 10;
    /// The sample's minimum is off by its sampling error, so it is found no more finely than this.
    double tolerance = 1e-4;
    /// On a sample that suits screening, the last temperature blurs the kinks of about one in so many rows.
    Index narrowest_band_divisor = 5;
    /// A few steps on all rows, at the annealing's last temperature, remove that error more cheaply than MM.
    SmoothedEffort carry_over{.temperature = 0.01, .most_steps = 3, .tolerance = 1e-3};
};

/// See screening.hpp.
struct ScreeningSettings {
    /// Each band has one in so many of the last one's rows. That is about as fast as Newton's method can follow.
    Index narrowing = 4;
    /// A soft kink differs from the sharp one within about so many temperatures.
    double temperatures_per_gap = 4;
    /// A cooler kink is lost to single precision, and a hotter one no longer resembles the loss.
    double least_temperature = 1e-6;
    double largest_temperature = 0.3;
    /// The point must be accurate enough to put rows on the right side of their kinks.
    int cooling_steps = 12;
    double cooling_tolerance = 2e-5;

    /// With p parameters and n rows, the point's error puts about sqrt(p n) rows in doubt. A vertex needs p more, and
    /// this multiple of p is a margin for both.
    Index rows_per_parameter = 10;
    /// The bands of the cooling, as multiples of the rows that are solved for. The widest is at most a third of all.
    Index widest_band = 16;
    Index narrowest_band = 2;
    Index widest_band_divisor = 3;
    /// The rows that are solved for double after a failure. Screening is given up after so many rounds, or once it
    /// would save less than this factor.
    int most_rounds = 8;
    Index least_saving = 3;
    /// The multipliers of the small program start at about the cooling's last temperature.
    double multiplier_temperature = 0.003;
    /// As shares of the tolerance: the accuracy of the small solve, and the part of its gain that all rows may deny.
    /// Both leave the stationarity test nothing to find.
    double accuracy = 1e-3;
    double allowed_shortfall = 0.1;
};

/// See working_set.hpp.
struct WorkingSetSettings {
    /// With fewer sparse parameters, a solve in all of them is as quick.
    Index least_parameters = 500;
    /// Each round doubles the parameters in use, and adds at least so many.
    Index least_added = 10;
    /// Doubling needs few rounds. This only ends a cycle.
    int most_rounds = 200;
    /// On the path, s is this share of its last value, or of that at which the next parameter would enter.
    double narrowing = 0.7;
    /// A search on a set costs about as much as all the rounds before it.
    int most_searches = 6;
    /// While the set still changes, a rough solve is enough to choose the next one.
    double rough_tolerance = 1e-3;
    /// The last solve is to this share of the tolerance, which leaves the stationarity test nothing to find.
    double accuracy = 1e-3;
    /// A step that selects one side of a kink at 0, and changes no slope otherwise.
    double nudge = 1e-14;
    /// A gentler descent is taken for rounding error.
    double least_slope = 1e-9;
};

/// See trimmed_search.hpp. The counts are those of FAST-LTS.
struct TrimmedSettings {
    /// The usual 20 starts make 500 subsets, of which one is clean with 7 parameters and 45% of outliers.
    double subsets_per_start = 25;
    /// In rows times parameters squared. Where that allows fewer subsets, hardly any would be clean.
    double work_per_start = 2e7;
    Index sample_rows = 1500;
    Index rows_per_parameter = 10;
    /// After two steps, the starts that will lead already do.
    int first_steps = 2;
    std::size_t finalists = 10;
    /// Steps mostly end within ten. This only ends a crawl.
    int most_steps = 100;
    /// A fit to a few rows must forget where it began, so its steps are nearly undamped.
    double first_damping = 1e-5;
    SmoothedEffort effort{.temperature = 0.01, .most_steps = 8, .tolerance = 1e-4};
};

/// See inner_point.hpp.
struct InnerPointSettings {
    /// Below these shares of its unit, in turn, an argument is penalised by a parabola. Each is stiffer than the last.
    std::array<double, 3> margins{1e-1, 1e-4, 1e-8};
    /// The first try begins at the home. A saddle there, as of log(a * b), needs random ones.
    int tries = 12;
    SmoothedEffort effort{.temperature = 0.01, .most_steps = 30, .tolerance = 1e-3};
    /// Any point that is well inside will do.
    double tolerance = 1e-3;
};

inline constexpr MultistartSettings multistart_settings;
inline constexpr TrimmedSettings trimmed_settings;
inline constexpr InnerPointSettings inner_point_settings;
inline constexpr ProgressShares progress_shares;
inline constexpr MoveSettings move_settings;
/// Where parameters multiply, pieces that have merged may never part, and a pull towards home acts on each factor. So
/// more starts are fresh, moves are cooler and gentler, and the search is more patient.
inline constexpr MoveSettings move_settings_with_products{.fresh_period = 2,
                                                          .most_patience = 8,
                                                          .temperatures = {0.3 * 0.4, 0.1 * 0.4},
                                                          .kept_when_disturbed = 0.8,
                                                          .kept_when_moved = 0.85};
inline constexpr SmoothedDescentSettings smoothed_descent_settings;
inline constexpr SupportSettings support_settings;
inline constexpr SamplingSettings sampling_settings;
inline constexpr ScreeningSettings screening_settings;
inline constexpr WorkingSetSettings working_set_settings;

} // namespace dcmc::runtime
