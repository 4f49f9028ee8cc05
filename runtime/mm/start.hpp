// One start of a solve: a point phi, with all that the search and MM carry from one of its steps to the next.

#pragma once

#include "runtime/options.hpp"
#include "runtime/support/interval.hpp"
#include "runtime/support/linear_algebra.hpp"
#include "runtime/support/random.hpp"

#include <vector>

namespace dcmc::runtime {

class Archive;

/// Why a descent ended. A start that may go on is `Converged`.
enum class Stop { Converged, Limit, Unbounded, Infeasible, Failed };

/// Small beside a Newton matrix of size 1, so that the first step is nearly Gauss-Newton's.
inline constexpr double first_damping = 1e-2;

struct Start {
    /// Its place in `Result::starts`. Copies of a start keep it.
    int index = 0;
    Random random{0};
    Vector point;
    /// The internal objective at `point`.
    double value = infinity;
    /// The temperature at which `point` was last fitted, or 0.
    double temperature = 0;
    /// That of Levenberg-Marquardt steps.
    double damping = first_damping;
    Stop stop = Stop::Converged;
    /// The point is likely to be stationary, and the workspace's surrogate has the multipliers that show it.
    bool has_multipliers = false;
    Iterations iterations;
    /// Of trials that were made from it, which do not count against its limit.
    Iterations other_iterations;
    std::vector<Step> history;
    /// The MM steps that were taken before the units of `point` were measured.
    std::int64_t steps_before_units = 0;
    /// In the user's parameters: the last MM step that moved the point, or for `Unbounded` the ray.
    Vector last_step;
};

void pass_fields(Archive& archive, Step& step);
void pass_fields(Archive& archive, Start& start);

} // namespace dcmc::runtime
