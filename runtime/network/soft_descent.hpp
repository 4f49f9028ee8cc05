// Descents on a network's softened objective, without a dense matrix. Both are preconditioned by Kronecker factors:
//
//     on minibatches    Adam in the factors' eigenbases (SOAP; Vyas et al. 2024), at a rate that falls to 0;
//     on all rows       L-BFGS around the factors' inverse.
//
// Each follows a schedule from a hot temperature to a cool one, as its share of the work goes from 0 to 1.

#pragma once

#include "runtime/layers/kronecker.hpp"
#include "runtime/mm/start.hpp"
#include "runtime/network/network.hpp"

namespace dcmc::runtime {

struct Cooling {
    double first_temperature = 0;
    double last_temperature = 0;
    /// Over the rows.
    double passes = 0;
    /// Given the share of the passes that is made and an estimate of the objective, it says how far the schedule is to
    /// be. That is further if time is short, and at 1 the descent ends.
    std::function<double(double share, double value)> pace;

    [[nodiscard]] double temperature(double share) const;
};

template <typename Number> class SoftDescent {
public:
    /// It refers to its arguments.
    SoftDescent(const Network& network, const LayeredRows<Number>& rows, int threads);

    /// These set the start's point and its temperature. Noisy minibatches are small, and have a high rate.
    void on_minibatches(Start& start, const Cooling& cooling, bool is_noisy);
    void on_all_rows(Start& start, const Cooling& cooling);

    /// Moves the start inside the bounds, and sets its value without smoothing.
    void measure(Start& start);

private:
    /// The state of L-BFGS.
    struct Walk;

    /// Measures the factors at the start's point, before this step. It returns the step at which to renew them.
    Index precondition(Start& start, const Pass& pass, double damping, double step_cost, Index step);
    bool take_step(Start& start, Walk& walk);

    const Network* network_;
    NetworkObjective<Number> objective_;
    Kronecker factors_;
};

} // namespace dcmc::runtime
