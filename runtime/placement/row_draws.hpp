// Random rows, each as likely as its weight. The rows are first sorted by their contents, so a seed draws the same
// ones however the table is ordered, shifted or scaled.

#pragma once

#include "runtime/circuit/program.hpp"
#include "runtime/support/random.hpp"

namespace dcmc::runtime {

class RowDraws {
public:
    explicit RowDraws(const Term& term);

    Index operator()(Random& random) const;

    /// The number of equal rows that would give a mean as precisely: (sum w)^2 / sum w^2.
    [[nodiscard]] double effective_rows() const { return effective_rows_; }

private:
    std::vector<Index> order_;
    /// The sums of the weights, in that order.
    std::vector<double> totals_;
    double effective_rows_;
};

/// A whole number from 1 to `most`, whose logarithm is about uniform.
int log_uniform(Random& random, double most);

} // namespace dcmc::runtime
