// From the best start to a status. MM first descends in the guessed units, which is all that a well-scaled fit needs.
// Then:
//
//     repeat    make the point feasible;  measure a frame there;  test it;  descend in that frame;  snap;
//     until     the test passes, or the start stops.
//
// A descent that outgrows its frame gets a new one without a test.

#pragma once

#include "runtime/certificate/verdict.hpp"
#include "runtime/descent_to_test.hpp"
#include "runtime/mm/framed.hpp"

namespace dcmc::runtime {

/// It sets the status, the parameters, the certificate and the history. `feasible` is a point known to be so.
Result finish(const Context& context, Start& start, Reached reached, const Vector& feasible);

/// The status of a point that was tested.
Status status_of(const Program& program, Verdict::Finding finding, const Deadline& deadline);

} // namespace dcmc::runtime
