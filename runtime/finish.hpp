#pragma once

#include "runtime/certificate/stationarity.hpp"

namespace dcmc::runtime {

/// Descends from a feasible start until the stationarity test passes, following each descent direction
/// that it finds. Sets the status, the parameters and the certificate.
Result finish(Workspace& workspace, Start& start);

/// The result for a start that has stopped, or has been tested, at these parameters.
Result conclude(Workspace& workspace, const Start& start, const Vector& parameters, const Verdict& verdict);

} // namespace dcmc::runtime
