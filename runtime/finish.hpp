// From the best start to a status:
//
//     repeat    descend with MM;  cross a near kink if that gains;  polish;  snap;  test;
//     until     the test passes, or the start stops.
//
// A test that finds a lower point sends MM on from there. One that cannot decide sends it on with a finer tolerance.

#pragma once

#include "runtime/certificate/stationarity.hpp"

namespace dcmc::runtime {

/// The start must be feasible, or have stopped. It sets the status, the parameters and the certificate.
Result finish(Workspace& workspace, Start& start);

/// The result for a start that has stopped, or has been tested, at these parameters.
Result conclude(Workspace& workspace, const Start& start, const Vector& parameters, const Verdict& verdict);

} // namespace dcmc::runtime
