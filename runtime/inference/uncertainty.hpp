// How sure a fit is: a standard error and an interval for each parameter, and for further quantities. The sandwich is
// valid for a smooth objective away from any boundary. The bootstrap serves any other.

#pragma once

#include "runtime/circuit/program.hpp"
#include "runtime/options.hpp"

namespace dcmc::runtime {

struct UncertaintyRequest {
    bool may_use_sandwich = true;
    bool may_resample = true;
    double level = 0.95;
    int resamples = 200;
    /// For each row of the data, its group, from 0 and without gaps.
    std::vector<Index> groups;
    /// Each row of each term is a quantity.
    std::vector<Term> quantities;
};

/// All three are NaN where nothing can be said.
struct Spread {
    double error = std::numeric_limits<double>::quiet_NaN();
    double lower = error;
    double upper = error;
    bool is_identified = true;
    /// It is a parameter on a bound or a kink of its own.
    bool is_held = false;
    /// Some resamples had no value for it.
    bool lacks_draws = false;
    /// The objective hardly rises to one side, so the data set it no limit there. It is then not identified.
    bool runs_off = false;
    /// Nearly all that the data say about it is in a few rows or groups.
    bool rests_on_few = false;
    /// It is a parameter whose normal interval passes one of its bounds.
    bool crosses_bound = false;
};

struct Uncertainty {
    bool is_resampled = false;
    /// Why the sandwich is not valid, if it is not.
    std::string obstacle;
    /// It is false for a program that is too large for that.
    bool tests_identification = true;
    int failed_resamples = 0;
    /// For the program's parameters, and then the quantities.
    std::vector<Spread> spreads;
};

/// For a solved program with rows of data.
Uncertainty uncertainty_of(const Program& program, const Result& fit, const UncertaintyRequest& request,
                           const Options& options);

} // namespace dcmc::runtime
