// Cross-validations whose scores would mislead.

#pragma once

#include "compiler/api/instance.hpp"

namespace dcmc::api {

/// As the model writes it, without blanks.
std::string loss_text(const Model::Parsed& parsed);

void warn_of_unfair_scores(const Model::Parsed& parsed, const Table& table, const CrossValidationPlan& plan,
                           const Settings& settings, const Encoding& encoding);

} // namespace dcmc::api
