// A fit's intervals by name, with words for the method that was taken and for what cannot be trusted.

#pragma once

#include "compiler/api/instance.hpp"

namespace dcmc::api {

/// Throws an `Error` before any work, if the plan is at fault or the model has no loss over rows.
void check_plan(const IntervalPlan& plan, const runtime::Program& program, std::string_view model_name);

/// For a solved fit that has its parameters and outputs.
Intervals intervals_of(const Fit& fit, const Instance& instance, const runtime::Program& program,
                       const Settings& settings);

} // namespace dcmc::api
