// What a user should know about a result besides its status.

#pragma once

#include "compiler/data/encode/binding.hpp"
#include "compiler/graph/model.hpp"
#include "runtime/options.hpp"

namespace dcmc::api {

void warn_about(const runtime::Result& result, const compiler::Model& model, const data::Notes& note);

} // namespace dcmc::api
