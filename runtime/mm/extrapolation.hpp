#pragma once

#include "runtime/mm/workspace.hpp"

#include <deque>

namespace dcmc::runtime {

/// Speeds up MM where it converges linearly. It only ever moves to a feasible point with a lower
/// objective, so MM's guarantees stand.
class Extrapolation {
public:
    /// The start has just taken an MM step from `before`.
    void improve(Workspace& workspace, Start& start, const Vector& before);

private:
    /// Anderson's mixture of the recent steps' ends: the one whose mixed step is shortest.
    [[nodiscard]] Vector mixture() const;

    std::deque<Vector> ends_;
    std::deque<Vector> steps_;
};

} // namespace dcmc::runtime
