// The cells of a grid of constants.

#pragma once

#include "compiler/api/dcmc.hpp"

namespace dcmc::api {

/// The last axis varies fastest.
std::vector<CrossValidation::Cell> cells_of(const CrossValidationPlan& plan);

/// The sets of cells that differ only along `axis`, without those that have failed.
std::vector<std::vector<std::size_t>> lines_along(const std::vector<CrossValidation::Cell>& cells,
                                                  std::optional<std::size_t> axis);

} // namespace dcmc::api
