// Discrete moves of a start to another basin, from the anatomy of the loss:
//
//     draw        every unit goes to a random row;
//     relocate    one unit does, mostly to a row that is fitted badly, or two go to one row;
//     refit       a bounded loss has its residual or its margin fitted exactly to a few random rows, as in FAST-LTS.
//
// Each is drawn several times, and the draw is kept whose next step promises most. So a unit that is dead or that
// another repeats is the likeliest to move.

#pragma once

#include "runtime/placement/placer.hpp"
#include "runtime/search/separable_descent.hpp"

namespace dcmc::runtime {

/// What the moves of all threads share.
struct Placement {
    Placement(const Problem& problem, Anatomy own);
    Placement(const Placement&) = delete;
    Placement& operator=(const Placement&) = delete;
    ~Placement() = default;

    Anatomy anatomy;
    Placer placer;
    std::optional<BoundedLoss> bounded;
    /// The site of the residual or the margin, if it has amplitudes that a few rows can set. Otherwise null.
    const Site* refitted = nullptr;
    /// How many things a draw chooses: the parameters of the units, and the rows of an exact fit.
    double choices = 0;
};

/// One thread's moves. Each returns how many times a bounded loss should be widened for the descent that follows.
class PlacedMoves {
public:
    /// It refers to both, which must outlive it.
    PlacedMoves(Workspace& workspace, const Placement& placement);

    int draw(Start& start);
    int move(Start& start);

    /// So many widenings take in this share of the rows.
    int widenings_for(const Vector& point, double share);

    /// Whether huge numbers cancel at the point, in the residuals or in a penalty, so that it may be low only because
    /// they were rounded.
    bool is_lost_to_rounding(const Vector& point);

    SeparableDescent descent;

private:
    /// What a relocation moves.
    enum class Moved { One, Two, TwoTogether };

    int best_of_draws(Start& start, int draws, bool widens, const std::function<Vector()>& draw);
    /// A choice among many draws is greedy, and a single draw is bold. Their number is random, to have both.
    [[nodiscard]] int some_draws(Random& random) const;
    void refit(Random& random, Vector& theta) const;
    void relocate(Moved moved, const std::vector<double>& losses, Random& random, Vector& theta) const;
    void put_in_order(Vector& theta);
    std::vector<double> values_in_rows(const Vector& point, int gate);

    Workspace& workspace_;
    const Placement& placement_;
};

} // namespace dcmc::runtime
