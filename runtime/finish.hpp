#pragma once

#include "runtime/certificate/stationarity.hpp"

namespace dcmc::runtime {

/// Descends from a feasible run until the stationarity test passes, following each descent direction
/// that it finds. Sets the status, the parameters and the certificate.
Result finish(Engine& engine, Run& run);

/// The result for a run that has stopped, or has been tested, at these parameters.
Result conclude(Engine& engine, const Run& run, const Vector& parameters, const Verdict& verdict);

} // namespace dcmc::runtime
