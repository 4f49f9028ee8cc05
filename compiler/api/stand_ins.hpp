// Checks a model without its data, by making some up.
//
// At most two sizes come from the data: the columns of the open features block, and the classes of the response. The
// first try gives them values that the text does not mention, so that a message can call them by their names. A model
// may work for some sizes only, as with `param w[25]`, so after a fault each combination of the sizes that the text
// mentions is tried in turn, until a counted amount of work is spent. If none works, the first fault is reported.

#pragma once

#include "compiler/api/instance.hpp"

namespace dcmc::api {

/// A checked model with made-up data, whose sizes are named in messages.
Instance instantiate_without_data(const Model::Parsed& parsed, const compiler::Overrides& constants);

} // namespace dcmc::api
