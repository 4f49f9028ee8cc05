// Anderson acceleration (Anderson 1965), for where MM converges linearly. With the recent steps s_k and their ends e_k,
// it tries sum a_k e_k for the weights with sum a_k = 1 that make |sum a_k s_k| least. It only ever moves to a feasible
// point with a lower objective, so MM's guarantees stand.

#pragma once

#include "runtime/mm/workspace.hpp"

#include <deque>

namespace dcmc::runtime {

class Extrapolation {
public:
    /// The start has just taken an MM step from `before`.
    void improve(Workspace& workspace, Start& start, const Vector& before);

private:
    /// sum a_k e_k, by least squares in the differences of the steps.
    [[nodiscard]] Vector mixture() const;

    std::deque<Vector> ends_;
    std::deque<Vector> steps_;
};

} // namespace dcmc::runtime
