// The policy of a network's solve. Only `NetworkTestSettings` bears on what is claimed of a point. The others were
// tuned together on the `networks` benchmark. Temperatures are in the unit of each kink, distances in the deviation of
// a fresh start, dampings in internal units, and costs in multiplications.

#pragma once

#include "runtime/support/index.hpp"

#include <array>

namespace dcmc::runtime {

struct NetworkSettings {
    /// With fewer parameters, Levenberg-Marquardt on a dense matrix finds as good a minimum sooner.
    Index least_parameters = 100;
    /// Pieces without products have a sparser matrix, and moves of their own.
    Index least_parameters_of_pieces = 150;
    /// A fit is large with more parameters, or if a dense Newton step, rows * parameters^2, costs more.
    Index most_small_parameters = 700;
    double most_small_cost = 2e10;
    /// Below this cost, the dense test takes about a second.
    double most_quick_cost = 5e7;
    /// Single precision resolves a column that lies within so many deviations of 0, if the deviation is between this
    /// size and its inverse.
    double most_single_range = 1e3;
    double most_single_size = 1e6;
};

/// One descent of the search.
struct NetworkTrial {
    double temperature = 0;
    /// It begins at home + kept * (best - home) + distance * (a fresh start's offset).
    double kept = 0;
    double distance = 1;

    [[nodiscard]] constexpr bool is_fresh() const { return kept == 0; }
};

struct NetworkSearchSettings {
    /// The search evaluates about so many rows, in passes between these. More passes over few rows gain little, and
    /// fewer over many leave a large network unfitted.
    double rows = 2e7;
    double least_passes = 200;
    double most_passes = 12'000;
    /// Few parameters need no more rows than so many for each, and so make down to this share of the least passes.
    double rows_per_parameter = 1e5;
    double least_thrift = 0.1;
    /// Of the passes: for one trial, between these, and for the cooling of the best.
    double trial_share = 1.0 / 16;
    double least_trial_passes = 150;
    double most_trial_passes = 600;
    double cooling_share = 0.25;

    /// Hot starts suit pieces, and cool ones wide layers. The first is for both.
    NetworkTrial first_trial{.temperature = 0.5};
    /// The others go in rounds of these. Reheating the best merges idle units, and shrinking it gives smooth ones the
    /// same chance.
    std::array<NetworkTrial, 4> round{{{.temperature = 0.3, .kept = 0.9, .distance = 0.3},
                                       {.temperature = 1.5, .distance = 1},
                                       {.temperature = 0.7, .kept = 0.5, .distance = 0.3},
                                       {.temperature = 0.4, .distance = 0.3}}};
    /// A given start keeps its basin.
    NetworkTrial given_trial{.temperature = 0.03, .kept = 1, .distance = 0};
    /// Without products of parameters, the pieces alone carry the fit, and part only at higher temperatures.
    double heat_of_pieces = 2;
    /// Here the smoothing changes the objective by a few tenths of a per cent, which is enough to rank trials.
    double last_trial_temperature = 0.01;
    /// The cooling ends where single precision does.
    double first_cooling_temperature = 0.02;
    double last_cooling_temperature = 0.001;

    /// Over many rows the plan has few passes, and may end far from a minimum, which these steps approach much sooner
    /// than Newton's. So the cooling is repeated from this temperature, in stints of at most so many passes, for as
    /// long as each gains this share of the objective.
    double stint_temperature = 0.004;
    double stint_passes = 250;
    double least_stint_gain = 1e-4;
    int most_stints = 8;

    /// With so many rows, a trial is on minibatches. It ends with this share of its passes on all rows.
    Index least_minibatch_rows = 12'000;
    double share_on_all_rows = 0.15;
    /// Smooth units have no kinks to soften, and noise must lead them out of poor basins. So with fewer rows, their
    /// trials from this temperature up are on noisy minibatches, for so many times the passes.
    double least_noisy_temperature = 0.45;
    double noisy_length = 2;
    /// Minibatches are noisy, and so begin cooler by this factor.
    double minibatch_heat = 0.4;
    /// Beyond so many parameters, a trial is too short to shed the weights of a full-sized start. It begins nearer to
    /// home, and is cooler throughout, by the root of this over their number.
    double most_full_start_parameters = 4000;

    /// Of the time that is left: the most for the first trial, and then for the cooling. A further trial needs its own
    /// time, times the margin, within the first share.
    double trial_time = 0.75;
    double cooling_time = 0.85;
    double time_margin = 1.3;
    /// In the time of the objective alone: what is kept back for ranking the last point, and for measuring it exactly.
    double closing_values = 4.5;
    /// A descent is hurried only after this share of its time, so that a limit which is far off changes no bit.
    double unhurried_time = 0.05;
    /// Cheaper passes are not shared among threads, and trials are.
    double least_shared_pass_cost = 3e7;
};

struct SoftDescentSettings {
    /// A capped loss keeps all of its slope from the first temperature up, and none below the second. Rows that are
    /// given up early never come back.
    double whole_leak_temperature = 0.3;
    double no_leak_temperature = 0.02;

    /// The Kronecker factors are measured on so many blocks. They serve at least so many steps, and take at most this
    /// share of the work. At first, when they change quickly, they serve only as many steps as have been taken.
    Index factor_blocks = 8;
    Index least_factor_steps = 10;
    double factor_share = 0.2;
    Index first_factor_steps = 3;

    /// A minibatch has so many blocks, or twice that if a step's own work on the parameters would show beside it.
    /// Such a network has smaller weights too, and half the rate.
    Index batch_blocks = 8;
    Index most_parameters_for_batch = 20'000;
    /// Adam's rate, which rises over the first steps, and the memories of its two moments.
    double rate = 0.03;
    double warm_up_steps = 20;
    double first_memory = 0.9;
    double second_memory = 0.99;
    /// For a trial that wants the noise.
    Index noisy_batch_blocks = 1;
    double noisy_rate = 0.05;
    /// A gradient this small is rounding in single precision.
    float least_gradient = 1e-8F;
    /// So large that only a stiff penalty changes the scale of a coordinate.
    double minibatch_damping = 0.1;

    /// L-BFGS. The damping keeps steps short in directions that few rows feel.
    std::size_t secants = 20;
    double damping = 3e-3;
    /// It cools in stages that differ by this factor, for its secants need a function that stays.
    double cooling_factor = 2;
    /// No step moves a coordinate by more than its unit.
    double longest_step = 1;
    /// Armijo's rule, with a parabola that is kept between these shares of the last trial.
    double sufficient_decrease = 1e-4;
    double least_retreat = 0.1;
    double most_retreat = 0.5;
    int most_trials = 6;
};

struct NewtonCgSettings {
    /// Conjugate gradients end when the k-th step gains less than this share of all, over k (Nash and Sofer 1990).
    double least_step_share = 0.1;
    int most_products = 30;
    /// The memory for what they reuse. Single precision loses curvature that is below this damping.
    double kept_bytes = 1.6e8;
    double least_single_damping = 1e-8;
    /// A step of one product, with its line search and the objective after it, takes about so many gradients.
    double least_step_passes = 5;

    /// The damping falls after a step that keeps half of its length, and rises where the curvature is negative. A step
    /// that kinks cut to a tenth raises it too, but only up to its first value.
    double first_damping = 1e-3;
    double least_damping = 1e-16;
    double long_step = 0.5;
    double short_step = 0.1;
    double damping_factor = 2;
    /// See `Pass::foresight`. It fades after each full step, so that the last steps are Newton's own.
    double foresight = 0.1;
    double full_step = 0.9;
    double cut_step = 0.3;
    double foresight_factor = 3;

    /// A dense preconditioner is used while its factorisation costs at most so many gradients, and up to this size.
    double most_factor_gradients = 150;
    Index most_dense_parameters = 1600;
    /// The first one takes about as long as so many gradients, and is not begun without that time.
    double first_dense_passes = 50;
    /// Its smooth part is from so many rows for each parameter, or at least so many rows. It is renewed after work of
    /// this multiple of its cost.
    Index sample_per_parameter = 8;
    Index least_sample = 4096;
    double renewal_work = 2;
    /// It leaves out kinks whose curvature is below this share of the damping.
    double least_kink_share = 0.01;
    /// Few rows sit on kinks, so their Kronecker factors need more blocks than the search's.
    Index factor_blocks = 32;
};

struct SettlingSettings {
    /// Kinks begin about as soft as the search left them.
    double sigma_times_temperature = 0.3;
    /// A round is solved when a step promises this share of the gap between the smoothed objective and the exact one.
    /// Rougher rounds leave multipliers that cycle.
    double share_of_gap = 0.02;
    int most_steps = 20;
    /// Or these shares of the accuracy. A smooth network has no gap, and its last steps cost little and give digits.
    double promise_when_near = 0.1;
    double promise_when_exact = 1e-3;
    /// Sigma then grows, unless the round has gained so many gaps and the point is still travelling. If such a round
    /// was not solved, kinks are cutting its steps short, and sigma falls to about this.
    double stiffening = 4;
    double travelling_gaps = 10;
    double travelling_sigma = 1000;
    /// A round can only crawl if its gap is within so many tolerances.
    double crawling_gap = 3;
    /// Multipliers in single precision move the objective by 1e-15 / sigma, and Newton's matrix keeps nine digits.
    double largest_sigma = 1e7;
    /// So many rounds in a row without a new lowest objective end it.
    int most_idle_rounds = 12;
    /// Near-zeros within these widths of their units are tried as exact ones.
    std::array<double, 4> snap_widths{1e-4, 1e-5, 1e-7, 0};
    /// The share of the tolerance to which it settles, so that the first test is likely to pass.
    double share_of_tolerance = 0.1;
    double share_of_near_tolerance = 0.3;
    /// As shares of its search's work: for how long a large fit tries to settle to the full tolerance, and goes on
    /// after a near test has failed. A multiplication takes three times as long here as there.
    double work_for_tolerance = 0.4;
    double work_between_tests = 0.3;
    /// Likewise: when a crawl is first tested, and when any other fit gives up the full tolerance.
    double work_before_crawl = 0.5;
    double most_work_for_tolerance = 10;
    /// A crawl is tested again when the work has grown by this factor. The test's own descents are followed while each
    /// gains at most this share of the last.
    double work_growth = 1.3;
    double fading_gain = 0.7;
    /// After a near test's descent of so many tolerances at most, the next test follows at once.
    double slight_descent = 2;
    /// The time of a dense Newton step, over that of as many multiplications in layers.
    double dense_step_slowness = 2;
    /// The share of a time limit that is kept for meeting constraints other than bounds.
    double restoring_time = 0.1;
    /// A gradient takes as long as the objective so many times.
    double values_per_pass = 3;
    /// A failed test divides the accuracy by this. After so many, the solve has failed.
    double refinement = 4;
    int most_tests = 30;
    /// For the display: the share of the work that is done when it begins, and at a test.
    double first_progress = 0.6;
    double test_progress = 0.85;
};

struct NetworkTestSettings {
    /// The residual that `nearly-stationary` allows.
    double near_tolerance = 1e-4;
    /// Units are measured on all rows, or on as many as make so many evaluations of a gate, but at least on so many.
    double measured_gates = 1e8;
    Index least_measured_rows = 1024;
    /// In multiplications of a layer: the time for the units of one gate in one row, and for its part of the majorant.
    double measured_gate_cost = 150;
    double majorant_gate_cost = 100'000;
    /// Its first evaluations of the majorant take as long as so many passes of the objective.
    double first_passes = 10;
    /// The objective's rounding error may be this share of the tolerance.
    double rounding_share = 0.1;

    /// Sigma begins where smoothing costs about the tolerance, sigma = this / sqrt(tolerance). It grows each round
    /// until S falls by at most this share of what is allowed, and then falls.
    double first_sigma_factor = 3;
    double stiffening = 2;
    double fall_to_soften = 0.6;
    double softening = 4;
    int most_rounds = 12;
    /// A round ends when its proven error is this share of what is allowed, or after so many Newton steps.
    double subproblem_accuracy = 0.05;
    int most_steps = 20;
    /// Or, once S falls by the first share of what is allowed, when a step promises the second share of that fall.
    double fall_without_proof = 0.9;
    double share_of_fall = 0.05;
    /// Or when its steps promise nothing, and the error is so many times what is left for it. A softened round first
    /// takes so many steps for the proof alone.
    double stiff_error = 5;
    int most_proof_steps = 4;
    /// The proof needs a small gradient, which conjugate gradients reach late. They go on until this share of the error
    /// is left, beyond which the rows that change sides undo their work.
    int most_products = 150;
    double error_left = 0.03;
    /// With ties, so many further choices are tried: those of a random direction, and of its opposite.
    int sampled_choices = 2;
    /// A step that descends in the majorant is halved so often for the objective to follow.
    int most_halvings = 20;
};

inline constexpr NetworkSettings network_settings;
inline constexpr NetworkSearchSettings network_search_settings;
inline constexpr SoftDescentSettings soft_descent_settings;
inline constexpr NewtonCgSettings newton_cg_settings;
inline constexpr SettlingSettings settling_settings;
inline constexpr NetworkTestSettings network_test_settings;

} // namespace dcmc::runtime
