// The first step of a solve, a check or an explanation: the model with its table, with stand-ins for one, or alone.

#pragma once

#include "compiler/api/instance.hpp"

namespace dcmc::api {

/// The table may be null. It fills in what the fit says about its model and its data, but for the encoding: that is
/// large for a wide table, so the fit takes the instance's when that is done with.
Instance prepare(const Model::Parsed& parsed, const Table* table, const Settings& settings, Fit& fit);

} // namespace dcmc::api
