// The stationarity test of a network that is too large for a dense matrix. It bounds the same residual as
// certificate/choice_test.hpp: how far the majorant M, with the proximal term of a frame, falls below the objective.
// For any multipliers S <= M, and S with that term |P d|^2 / 2 is strongly convex, so at any iterate
//
//     min (M + |P d|^2 / 2)  >=  S + |P d|^2 / 2 - |P^-T gradient|^2 / 2.
//
// It does not branch on ties. If the multipliers leave any open, it samples a few choices.

#pragma once

#include "runtime/certificate/verdict.hpp"
#include "runtime/mm/workspace.hpp"
#include "runtime/network/network_ties.hpp"

namespace dcmc::runtime {

class NetworkTest {
public:
    /// It refers to its arguments.
    NetworkTest(const Network& network, const LayeredRows<double>& rows, const Options& options,
                const Deadline& deadline);

    /// At the start's point, which must be inside the bounds. Its Newton steps are counted in the start.
    Verdict test(Start& start, double tolerance);

private:
    const Network& network_;
    const LayeredRows<double>& rows_;
    const Options& options_;
    const Deadline& deadline_;
    LayeredPlan majorant_;
    std::vector<LinearisedKink> kinks_;
};

/// The time that a test takes before it first looks at the deadline, in passes over the rows.
double test_setup_passes(const Network& network);

} // namespace dcmc::runtime
