// Stratified folds for cross-validation. The rows are shuffled, sorted stably by their response, and given to the folds
// in turn, so the sizes of the folds differ by at most 1, in all and for each label.

#pragma once

#include "compiler/data/read/cells.hpp"

#include <cstdint>
#include <vector>

namespace dcmc::api {

/// The fold of each row of the table. It depends on no model: if the response has values that recur,
/// as labels do, each value is dealt out evenly. `response` may be null.
std::vector<int> deal_folds(data::Index rows, const TableColumn* response, int folds, std::uint64_t seed, int repeat);

} // namespace dcmc::api
