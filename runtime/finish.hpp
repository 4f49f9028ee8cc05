// From the best start to a status. MM first descends in the guessed units, which is all that a well-scaled fit needs.
// Then:
//
//     repeat    make the point feasible;  measure a frame there;  test it;  descend in that frame;  snap;
//     until     the test passes, or the start stops.
//
// A descent that outgrows its frame gets a new one without a test.

#pragma once

#include "runtime/certificate/stationarity.hpp"
#include "runtime/mm/framed.hpp"

#include <optional>

namespace dcmc::runtime {

/// Where a descent ended, in terms that outlive its units.
struct Reached {
    Vector parameters;
    std::optional<Multipliers> multipliers;
    /// Whether it only handed back to have its units measured again.
    bool goes_on = false;
    /// Whether snapping moved it.
    bool was_snapped = false;
};

/// Takes the best start of a search down in the search's own units. The workspace's surrogate is then spent.
Reached descend_in_guessed_units(Workspace& workspace, Start& start);

/// It sets the status, the parameters, the certificate and the history. `feasible` is a point known to be so.
Result finish(const Setting& setting, Start& start, Reached reached, const Vector& feasible);

/// The status of a point that was tested.
Status status_of(const Program& program, Verdict::Finding finding, const Deadline& deadline);

} // namespace dcmc::runtime
