// The stationarity test of a network that is too large for a dense matrix: see fall_bound.hpp. It does not branch on
// ties. If the multipliers leave any open, it samples a few choices.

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

    /// At the start's point, which must be inside the bounds. Its Newton steps are counted in the start. A near
    /// test has the tolerance of `nearly-stationary`, and proves its bound for one choice.
    Verdict test(Start& start, bool is_near);

private:
    const Network& network_;
    const LayeredRows<double>& rows_;
    const Options& options_;
    const Deadline& deadline_;
    LayeredPlan majorant_;
    /// Its multipliers serve the next test too.
    std::optional<NetworkObjective<double>> model_;
    std::vector<LinearisedKink> kinks_;
};

/// The time that a test takes before it first looks at the deadline, in passes over the rows.
double test_setup_passes(const Network& network);

} // namespace dcmc::runtime
