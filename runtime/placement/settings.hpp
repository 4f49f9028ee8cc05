// The policy of placing starts on the data. No number here affects what is claimed of a point.

#pragma once

#include "runtime/support/index.hpp"

namespace dcmc::runtime {

/// Each trial of a placed search factors a dense matrix several times, which takes milliseconds at this size.
inline constexpr Index most_placed_parameters = 512;

/// See placer.hpp.
struct PlacementSettings {
    /// A site spans its unit between its row and the nearest of up to so many others, so widths go from the whole data
    /// down to a few per cent of them.
    double most_width_rows = 32;
    /// It is then widened by up to this factor, for curves of which the data show only a part.
    double most_widening = 3;
    /// A site misses its row by up to so many times its span over the number of rows, so that two can share a gap. Gaps
    /// differ widely, so the miss is up to `jitter_range` times less.
    double most_jitter = 4;
    double jitter_range = 100;
    /// Without an offset, exp(-b x) may change by a factor of e among the rows, or between 0 and a row.
    double chance_to_measure_from_zero = 0.5;
    /// Rows that repeat each other leave a slope as it is. This share of each column's square is added for that.
    double ridge = 1e-12;
    /// One row may want a parameter on its bound, as a count of 0 does. Then up to so many rows are fitted.
    std::size_t most_fitted_rows = 16;
};

/// See row_fit.hpp.
struct RowFitSettings {
    /// The ladder goes from 1e-12 to 1e12.
    int rungs = 20;
    /// They narrow the bracket 100,000 times.
    int sections = 24;
    /// An extremum stands out from both ends by more than rounding error.
    double least_rise = 1e-9;
};

/// See bounded_loss.hpp.
struct BoundedLossSettings {
    /// A convex loss grows at least like |r|. Beyond its cutoff, a loss grows more slowly than this power.
    double least_power = 0.9;
    /// The cutoff is sought among the powers of 2 that lie within so many doublings of the response's spread.
    int doublings = 40;
    /// The loss is taken for a power of r this far inside its cutoff.
    double core_share = 1.0 / 16;
    /// Each widening is by this factor. A fit then keeps most of its rows inside the next cutoff.
    double widening = 3;
};

/// See hollows.hpp.
struct HollowSettings {
    /// A part is dead if a step of its own size changes the loss by less than this share, to first order.
    double dead_share = 1e-7;
    /// A part that fits its rows exactly has no slope either. So it is also moved, by this share of its first
    /// parameter's unit, and each further share is so many times the last.
    double probe = 1e-3;
    double probe_ratio = 0.9;
    /// A row is on a flat part of the loss if |r rho'(r)| is below this share of rho(r). Some losses only tend to their
    /// bound: that of Geman and McClure is this flat from 14 scales on.
    double flat_share = 1e-2;
    /// A few rows can be fitted exactly. A loss is flat if no more are inside its cutoff than so many for each
    /// parameter, and than this share of all.
    Index exact_rows_per_parameter = 2;
    double most_share_inside = 0.1;
};

inline constexpr PlacementSettings placement_settings;
inline constexpr RowFitSettings row_fit_settings;
inline constexpr BoundedLossSettings bounded_loss_settings;
inline constexpr HollowSettings hollow_settings;

} // namespace dcmc::runtime
