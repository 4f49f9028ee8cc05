// With a nonconvex penalty, a working model has many local minima, and its Gram matrix makes each cheap to visit. The
// search tries three kinds of change:
//
//     a stretch     of the penalties, which makes them more nearly convex, and is slowly taken back;
//     a path        from the empty support, as the pull of the data grows to its full strength;
//     exchanges     a coordinate enters, leaves, or takes another's place, while the support is fitted anew.

#pragma once

#include "runtime/separable/working_model.hpp"

namespace dcmc::runtime::linear {

/// Moves a settled model to the lowest minimum that it finds within about this much work.
void search_supports(WorkingModel& model, double most_work);

} // namespace dcmc::runtime::linear
