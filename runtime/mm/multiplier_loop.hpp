// The method of multipliers (Rockafellar 1976), for a subproblem with the smoothing S:
//
//     repeat    phi <- argmin S(phi; lambda, sigma),    lambda <- the slopes of S's kinks at phi,    sigma may grow.
//
// MM steps, the stationarity test, the projection and the polish are all this loop. They differ in what they are
// waiting for, so after each minimisation they say what comes next.

#pragma once

#include "runtime/mm/subproblem.hpp"

#include <functional>

namespace dcmc::runtime {

/// What one minimisation gave.
struct Round {
    /// From 0.
    int index = 0;
    /// What `Subproblem::minimise` returned.
    double minimum = 0;
};

enum class Next {
    /// End, with the multipliers that gave this round's minimum.
    Stop,
    /// End, with multipliers that suit the iterate.
    UpdateAndStop,
    /// The caller has changed the subproblem: minimise again with the same multipliers.
    Retry,
    Update,
    /// It stiffens only after a finished solve: a larger sigma makes the next one harder still. After an unfinished one
    /// it softens instead, and keeps the multipliers, as long as that may help.
    UpdateAndStiffen,
    /// Update, and then take the iterate back to the centre.
    UpdateAndRestart,
};

/// It also ends when the rounds or the time run out, which proves nothing. `accuracy` is asked before each round.
void run_multiplier_loop(Subproblem& subproblem, const MultiplierSchedule& schedule,
                         const std::function<Accuracy()>& accuracy, const std::function<Next(const Round&)>& judge);

} // namespace dcmc::runtime
