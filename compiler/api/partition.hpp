// Which rows each split of a cross-validation trains on and holds out. A split is one fold of one repeat.

#pragma once

#include "compiler/api/instance.hpp"

#include <cstdint>

namespace dcmc::api {

class Partition {
public:
    /// It refers to the table and the plan. Its repeats are numbered from `first_repeat`, so that a nested one has its
    /// own draws.
    Partition(const Table& table, const CrossValidationPlan& plan, Selection selection, std::uint64_t seed,
              int first_repeat);

    [[nodiscard]] const Selection& selection() const { return selection_; }
    [[nodiscard]] Selection training_of(int split) const;
    [[nodiscard]] data::Rows held_out_of(int split) const;
    [[nodiscard]] double weight_of(const data::Rows& rows) const;

private:
    /// The fold of each row of the selection.
    [[nodiscard]] std::vector<int> deal(std::uint64_t seed, int repeat) const;

    const Table& table_;
    const CrossValidationPlan& plan_;
    Selection selection_;
    std::vector<std::vector<int>> folds_;
};

} // namespace dcmc::api
