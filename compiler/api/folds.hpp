// Stratified folds for cross-validation. The rows are shuffled, sorted stably by their response, and given to the folds
// in turn, so the sizes of the folds differ by at most 1, in all and for each label.

#pragma once

#include "compiler/data/read/cells.hpp"

#include <cstdint>
#include <span>
#include <vector>

namespace dcmc::api {

/// The fold of each row of the table. It depends on no model: if the response has values that recur,
/// as labels do, each value is dealt out evenly. `response` may be null.
std::vector<int> deal_folds(data::Index rows, const TableColumn* response, int folds, std::uint64_t seed, int repeat);

/// The fold of each of the rows that have these groups. In a random order, each group joins the smallest fold.
std::vector<int> deal_groups(std::span<const data::Index> groups, int folds, std::uint64_t seed, int repeat);

/// The same, from folds + 1 runs of about as many rows, of which the first has the fold -1. A group lies where its
/// first row does.
std::vector<int> cut_in_order(std::span<const data::Index> groups, int folds);

} // namespace dcmc::api
