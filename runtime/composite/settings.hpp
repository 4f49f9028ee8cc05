// The policy of the solver for linear forms. Every choice between two ways is made by counted cost, never by the clock,
// so that a result is the same on every run.

#pragma once

#include "runtime/support/index.hpp"

namespace dcmc::runtime::linear {

/// About the nanoseconds that one core takes. Only their ratios matter.
struct Costs {
    /// A product with the Hessian, for each stored number: dense ones come from memory once for all forms.
    double dense_read = 0.9;
    double dense_multiply = 0.2;
    double sparse_product = 2.2;
    /// For each parameter and each row's form, in an iteration of conjugate gradients.
    double vector_entry = 4;
    /// A multiplication in an assembly (see `AssemblyWork`), and listing an entry of the sparse block.
    double blocked = 0.08;
    double scattered = 2;
    double listed = 25;
    /// A multiplication in a dense and in a sparse Cholesky factor, and in a working model.
    double dense_factor = 0.11;
    double sparse_factor = 1;
    double working_model = 0.3;
};

struct SystemSettings {
    /// A dense matrix and its factor then take 400 MB.
    Index most_dense = 5000;
    /// The sparse block is factored if it, and then its factor, has at most so many entries for each stored number, or
    /// is small anyway.
    double most_fill = 8;
    double small_entries = 2e6;
    /// The first preconditioner may cost so many products, and so many more for each digit that is wanted.
    double first_products = 2;
    double products_per_digit = 4.5;
    /// The heavy block of the cheapest preconditioner is halved from this size until it costs no more than that.
    Index most_heavy = 256;
    /// The diagonal follows the penalty where the data usually add this many times more, except in entries that are as
    /// many times the usual.
    double clustered_ratio = 4;
    /// A sampled Gram matrix has so many rows for each parameter, which makes it right to about a fifth.
    Index sampled_rows = 40;
    /// In a preconditioner, rows with less than this share of the usual curvature are left out between two forms.
    double negligible_share = 0.02;
    /// A parameter that a factor has, but that is not free, is held by so much curvature.
    double holding_curvature = 1e200;
    /// Below this share of its diagonal, a pivot has few digits, and the factor only preconditions.
    double blurred_pivot = 1e-11;
    /// A direction whose slope is within this share of its terms is not followed far. That would chase rounding along
    /// columns that repeat each other.
    double noise_share = 4e-15;
    /// A product reads dense columns once if a few of them fit the second cache, and all of them do not. It then costs
    /// this share.
    Index most_echoed_rows = 16384;
    double least_echoed_entries = 1e6;
    double echoed_share = 0.55;
    /// With those, it climbs as soon as the pace of so many iterations says that the rest would cost more.
    int paced_iterations = 5;
    /// Conjugate gradients stop here at the latest. Every iterate is a direction of descent.
    int most_iterations = 1000;
};

struct StepSettings {
    /// A Newton system is solved to the root of the share of the objective that the last step gained, within these.
    double loosest_accuracy = 0.25;
    double finest_accuracy = 1e-11;
    /// With multipliers, rows change sides from one step to the next, and more digits are wasted.
    double accuracy_with_kinks = 0.05;
    /// But no finer than this share of what the test still lacks.
    double accuracy_margin = 0.2;

    /// The first step along a line is taken if it gains this share of what its slope promises.
    double sufficient_share = 1e-4;
    /// A search along a line ends where this share of the first slope is left, or the bracket is this narrow.
    double level_share = 0.1;
    double narrow_bracket = 0.05;
    /// A step is doubled while this share of the first slope is left at its end, up to this length.
    double steep_share = 0.25;
    double longest_step = 64;
    /// Each trial cuts the bracket by a tenth at least, and by nine tenths after an overflow.
    int most_trials = 60;

    /// Damping, as a share of each parameter's typical curvature: where rows are flat, it begins here and stays above
    /// the least. A fair step lowers it, and a short one raises it.
    double first_damping = 1e-2;
    double least_damping = 1e-12;
    double restart_damping = 1e-6;
    double damping_relief = 5;
    double damping_growth = 4;
    double short_step = 1e-3;
    double fair_step = 0.05;

    /// After so many steps that are cut to less than this, rows keep crossing the bend of their loss. The interior
    /// method then takes over, if it can.
    int most_cut_steps = 10;
    double cut_step = 0.3;

    /// At least so many parameters may leave their kinks in one step, and otherwise twice as many as have left them.
    Index least_entering = 48;
    /// A step that runs into kinks is solved again with them held, so many times, unless they cut less than this share
    /// of it.
    int corrections = 2;
    double harmless_cut = 0.15;
};

struct WorkingSetSettings {
    /// With a quadratic loss the Gram matrix is formed once, and otherwise in every step.
    Index most_kept = 4000;
    Index most_formed = 2000;
    /// Sparse columns make a product cheap, and a Gram matrix no cheaper. Only a nonconvex penalty then needs a large
    /// set.
    Index most_formed_sparse = 400;
    /// So few parameters are all in the set: their Gram matrix costs no more than the passes that would choose.
    Index all_at_once = 96;
    /// A set grows by at most this share of the support, for many that are eager now will not be once others are in.
    double most_growth = 0.6;
    /// Beyond the eager ones, it takes so many, and as many more as cost one pass over the data.
    Index least_spare = 16;
    /// While more are eager than the spare ones and one in so many of the support, a model is only solved this far.
    /// A kept one gets the time of a pass, and so many multiplications for each entry of its Gram matrix.
    Index supports_per_eager = 8;
    double early_accuracy = 0.03;
    double early_work_per_entry = 4;
    /// A coordinate that the intercepts leave less than this share of its curvature is a constant column.
    double constant_share = 1e-13;
    /// The model is solved to this share of what the test allows.
    double allowance_share = 0.1;
    /// It gets this many times the work of a factor of the whole set, and at least so many multiplications.
    double factors_of_work = 30;
    double least_work = 1e8;
    /// The search among supports gets this share of the work so far, and at least so many multiplications. It is
    /// repeated while it gains, so often, with half of the work before.
    double search_share = 0.6;
    double least_search_work = 4e6;
    int most_searches = 2;
    /// It compares minima whose slopes cancel to this share.
    double search_share_of_terms = 1e-4;
};

struct CoordinateSettings {
    /// In a step, the support grows by at most this share.
    double most_growth = 1;
    /// A model gets so many sweeps and products while that holds parameters back. Otherwise it gets the first number,
    /// and twice as many whenever they run out, up to the most.
    int early_passes = 12;
    int first_passes = 128;
    int most_passes = 2048;
    /// A step that uses those up has stalled. It says little about rounding, so the descent gives up later.
    int most_idle_steps = 32;
    /// The interior method takes over if a factor of the support costs no more than that step did, or than so many with
    /// a quadratic loss, on which its own steps are long.
    double stalls_per_quadratic_factor = 4;
};

struct MultiplierSettings {
    /// The multipliers move when a Newton step gains less than this share of what they would.
    double solved_share = 0.1;
    /// Or after so many steps, for a nonconvex term needs its new anchor more than the digits.
    int most_steps = 25;
    /// Sigma grows unless the movement has shrunk to this share. It grows fast while rounds are easy, and not at all
    /// after one that took more than so many steps.
    double wanted_contraction = 0.02;
    double fast_growth = 8;
    double growth = 3;
    int easy_steps = 2;
    int hard_steps = 10;
    /// Where rounding keeps the slopes from cancelling, sigma falls by this factor, so often.
    double softening = 30;
    int most_softenings = 4;
};

struct InteriorSettings {
    /// A step goes this share of the way to the boundary, and aims at no less than this share of the present products.
    double boundary_share = 0.995;
    double least_centring = 1e-3;
    /// Nor below this share of the gap that the test allows: smaller products only cost the multipliers their digits.
    double least_aim = 0.1;
    /// Correctors for centrality are tried while the step is shorter than this.
    int most_correctors = 2;
    double long_step = 0.7;
    /// No row of a minimum costs this many times the start's whole objective.
    double ceiling_multiple = 2;
    /// A start is at least this share of a bound away from it.
    double least_margin = 1e-8;
    /// A chain may be this many times stiffer than the data, which leaves its factor five digits. The limit is set
    /// anew when the objective's size has changed by this factor.
    double most_stiffness = 1e11;
    double size_drift = 10;
    /// If the gap is so many times the products, the slacks have lost the pieces. They are measured again, and the
    /// limit is raised by this factor.
    double most_misfit = 2;
    double stiffening = 30;
    /// Once the gap is closed, the slopes get their last digits from so many iterations on the factor's solution.
    int refinements = 8;
    /// A loss with straight arms has the curvature of the parabola above it, until the gap is this share of the size.
    double reweighted_gap = 1e-3;
    /// A whole factor is used if it costs no more than so many products, which is what iterating takes for a step.
    double products_per_step = 60;
    /// An iteration in the parameters gains these digits. One in the rows may leave these shares of the products that
    /// there are, and of those that it aims at, or of this share of the present ones.
    double accuracy = 1e-6;
    double predictor_error = 0.5;
    double corrector_error = 0.5;
    double least_error_share = 0.05;
    /// That counts an error by its row's multiplier, which may be tiny. So it shrinks by this factor whenever the
    /// slacks have lost the pieces, down to this share.
    double error_tightening = 3;
    double least_allowed_error = 1e-4;
    /// A smooth term may bend this many times more than its Hessian says.
    double trusted_curvature = 2;
    /// The path can still turn to another anchor while its gap is this share of the objective's size.
    double turning_gap = 1e-2;
    /// Or so many times the share of the rows that the anchor changes. Its points are kept this factor apart.
    double gap_per_change = 1;
    double turn_spacing = 10;
    /// While an anchor changes at most this share of the rows, there is a new one after every step that descends.
    double few_rows = 0.05;
    /// It lies so many of that step further on, where the rows that are about to change sides have done so.
    double steps_ahead = 1.5;
    /// After so many steps in a row that are shorter than this, the path is begun anew at the point.
    int most_short_steps = 3;
    double short_step = 0.1;
    /// An anchor is judged once no more than this share of the slopes is left to cancel.
    double settled_slopes = 0.05;
    /// It is stationary if its model falls by at most this share of the tolerance.
    double anchor_share = 0.9;
    /// The method gives up after so many steps that each gain less than this in the logarithm of what is left.
    int most_idle_steps = 12;
    double least_progress = 0.02;
};

struct ProofSettings {
    /// Of the tolerance: what the slopes that a penalty's curvature absorbs may gain, without multipliers and with
    /// them, what the kinks may leave, and what rows at the end of a flat tail may still fall.
    double smooth_share = 1e-3;
    double kinked_share = 0.2;
    double gap_share = 0.3;
    double flat_share = 1e-3;
    /// A loss with a scale of its own has at least this size.
    double least_own_size = 1e-4;
    /// Below this share of its diagonal, a pivot shows columns that only the fine cancellation tells apart.
    double weak_pivot = 1e-8;
    /// A slope is noise up to so many roundings of its terms.
    double noise_roundings = 4;
    /// An exact fit misses by at most this share of its forms, however large the parameters that cancel in them.
    double exact_fit_share = 1e-11;
    /// Forms that have been this many times larger than they are now are computed anew from the parameters.
    double most_travel = 1e3;
    /// A step makes progress if it gains this share of the tolerance, or leaves this share of what the test lacks. With
    /// Gauss-Newton curvature that falls slowly. The descent gives up after so many that do not.
    double progress_share = 1e-3;
    double lack_share = 0.5;
    double slow_lack_share = 0.97;
    int most_idle_steps = 8;
    /// A smooth convex objective that has a minimum takes far fewer steps.
    int most_smooth_steps = 300;
    /// A last step that still moves a form by this much is followed onwards, by these multiples, to see if it ends.
    double receding_change = 0.02;
    double near_multiple = 10;
    double far_multiple = 100;
};

struct SuitabilitySettings {
    /// Below so many rows times parameters, the general solver takes a few milliseconds. Its search among the supports
    /// of a nonconvex penalty is wider, and takes a second or two up to the other size.
    Index least_entries = 20'000;
    Index least_searched_entries = 40'000;
    /// With a kink in every row, it is the quicker up to so many parameters, or with so many rows for each entry of the
    /// Newton matrix.
    Index most_narrow_parameters = 64;
    Index narrow_rows_per_entry = 8;
    /// Without data, or with kinks that are not polyhedral, it is quick up to so many parameters.
    Index least_parameters = 500;
    /// Its search among the basins of a loss in one form takes minutes from this cost of a Newton step.
    double most_searched_cost = 2e9;
    /// The general solver can take over while the dense columns and its Newton matrix stay within these.
    double most_dense_entries = 3e7;
    Index most_general_rank = 3000;
    /// Each row keeps its Hessian in the forms.
    Index most_forms = 1000;
};

inline constexpr Costs costs;
inline constexpr SystemSettings system_settings;
inline constexpr StepSettings step_settings;
inline constexpr WorkingSetSettings working_set_settings;
inline constexpr CoordinateSettings coordinate_settings;
inline constexpr MultiplierSettings multiplier_settings;
inline constexpr InteriorSettings interior_settings;
inline constexpr ProofSettings proof_settings;
inline constexpr SuitabilitySettings suitability_settings;

} // namespace dcmc::runtime::linear
