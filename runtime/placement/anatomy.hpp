// What the circuit of a loss says about the parts that its parameters play. With the loss (y - psi)^2 and
//
//     psi = a + c relu(x - t) + h exp(-(x - m)^2 / s^2),
//
// - the square is *final*: no further parameter or column joins above it, so it is the loss proper;
// - a, c and h are *amplitudes*: what the final atoms see is affine in them, given the others;
// - x - t, x - m and the argument of exp are *sites*: each enters an atom or a product, and is the first to read some
//   parameter, here t, m and s;
// - {t} and {m, s} are *units*: sites that belong at one place in the data, and move together.

#pragma once

#include "runtime/scaling/problem.hpp"

namespace dcmc::runtime {

/// Something that a site is affine in: a parameter, or a function of parameters that reads no data, such as 1 / s^2.
struct Handle {
    int parameter = none;
    int gate = none;
    /// Whether its factor differs from row to row. Otherwise it is an offset.
    bool is_slope = false;
};

struct Site {
    int gate = none;
    /// The atom that it enters, or `none` for a product.
    int atom = none;
    /// Those that no earlier site reads.
    std::vector<int> parameters;
    std::vector<Handle> handles;
    /// Those that are in both a slope and an offset, and not linearly, as in y log(rate) - rate.
    std::vector<int> curved;
    /// If it is a piece of a maximum, the pieces that do not read those parameters.
    std::vector<int> rivals;
    /// Whether a column is added to it, as in x - t.
    bool adds_data = false;
    /// Whether all of its parameters are amplitudes.
    bool is_linear = false;
    /// Whether a column or a scale fixes where it belongs, so that coefficients drawn around 0 would miss the rows.
    bool is_located = false;
    /// How much it must change to matter.
    double span = 1;
};

struct Unit {
    std::vector<int> sites;
    std::vector<int> parameters;
    /// The amplitudes that multiply it.
    std::vector<int> amplitudes;
    /// Units of one kind have the same atoms on the same columns, so they can trade their parameters.
    int kind = 0;
};

struct Anatomy {
    const ScaledTerm* loss = nullptr;
    /// For each gate.
    std::vector<bool> is_final;
    std::vector<bool> reads_data;
    /// For each parameter. One that the loss does not read is no amplitude.
    std::vector<bool> is_amplitude;
    /// From the inputs up.
    std::vector<Site> sites;
    /// Of the sites that are not linear.
    std::vector<Unit> units;
    /// The gate that adds a column just beneath the final atoms, as y - psi does, if there is only one. Its multiples
    /// may be gates of their own, and come before it here.
    std::vector<int> residuals;
    /// Whether the loss reads its parameters only through those.
    bool residual_carries_all = false;
    bool has_final_kink = false;
};

} // namespace dcmc::runtime
